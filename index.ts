/** The public API. What is exported here keeps working in later releases; nothing else can be imported. */

export { ExitCode, UserError } from './base/errors.js';
export { type SignOptions, signUrl } from './delivery/signing/sign-url.js';
export { loadConfig } from './placement/config/load.js';
export type { Config, LoadedConfig } from './placement/config/schema.js';
export { checkBudget } from './placement/plan/budget.js';
export { diffPlans, type PlanDiff } from './placement/plan/diff.js';
export type { Baseline, BillLine, Plan, PlannedAudience, PlannedSite, Solution } from './placement/plan/plan.js';
export { readPlan } from './placement/plan/plan-file.js';
export { loadInputs, makePlan, type PlanInputs, type PlanOptions } from './placement/planner.js';
export { renderDiff } from './placement/report/diff-text.js';
export { renderPlan } from './placement/report/plan-text.js';
export { Cdn, type CdnArgs, type CdnOutputs } from './stacks/program/cdn.js';
export { type Credentials, createAuthority, issueCredentials } from './transfer-agent/credentials/credentials.js';
export { FolderStore } from './transfer-agent/folder/folder-store.js';
export { type Receiver, type ReceiverOptions, startReceiver } from './transfer-agent/receiver/receive.js';
export { type SendOptions, type SendProgress, type SendResult, send } from './transfer-agent/sender/send.js';
export { pathSources, type SourceObject } from './transfer-agent/sender/sources.js';
export { Uplink } from './transfer-agent/sender/uplink.js';
export type { ContentStore, StoredObject } from './transfer-agent/store/store.js';
