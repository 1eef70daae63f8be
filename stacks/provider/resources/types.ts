/** The type tokens of the provider plugin's resources. They are written into every stack's state. */
export const ResourceType = {
  authority: 'edgeplan:index:Authority',
  credentials: 'edgeplan:index:Credentials',
  drain: 'edgeplan:index:Drain',
  localFolder: 'edgeplan:index:LocalFolder',
  localProcess: 'edgeplan:index:LocalProcess',
  rollout: 'edgeplan:index:Rollout',
} as const;
