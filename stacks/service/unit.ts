/** How the service runs under systemd, alike on every kind of site. */
import { MiB } from '../../base/units.js';

export const HOME = '/opt/edgeplan';
/** The release that is running: the bundle's files, `node` and the settings. */
export const CURRENT = `${HOME}/current`;
export const SERVICE_FILE = 'service.mjs';
export const DATA_FOLDER = '/var/lib/edgeplan';

export const SOCKET_BUFFER_BYTES = 32 * MiB;

/** For a VM that runs nothing else. */
export const KERNEL_SETTINGS = `\
net.core.rmem_max = ${SOCKET_BUFFER_BYTES}
net.core.wmem_max = ${SOCKET_BUFFER_BYTES}
net.core.default_qdisc = fq
net.ipv4.tcp_rmem = 4096 131072 ${SOCKET_BUFFER_BYTES}
net.ipv4.tcp_wmem = 4096 16384 ${SOCKET_BUFFER_BYTES}
net.ipv4.tcp_congestion_control = bbr
net.ipv4.tcp_mtu_probing = 1`;

export interface UnitOptions {
  user: string;
  /** Puts the newest release in place. It runs as root, so the service cannot write its own code. */
  beforeStart: string;
  errorsTo: 'journal' | 'journal+console';
  /** With `process`, edge processes may outlive the main one, to finish their downloads through a restart. */
  killMode?: 'mixed' | 'process';
  /** More lines for the [Unit] section. */
  dependencies?: string[];
}

/** The "-" before `beforeStart` starts the last release if that fails. */
export function serviceUnit({
  user,
  beforeStart,
  errorsTo,
  killMode = 'mixed',
  dependencies = [],
}: UnitOptions): string {
  return `\
[Unit]
Description=edgeplan edge and transfer agent
Wants=network-online.target
After=network-online.target
${[...dependencies, 'StartLimitIntervalSec=0'].join('\n')}

[Service]
ExecStartPre=-+${beforeStart}
ExecStart=${CURRENT}/node ${CURRENT}/${SERVICE_FILE} ${CURRENT}/settings.json
User=${user}
StateDirectory=${DATA_FOLDER.replace('/var/lib/', '')}
StateDirectoryMode=0700
AmbientCapabilities=CAP_NET_BIND_SERVICE
CapabilityBoundingSet=CAP_NET_BIND_SERVICE
NoNewPrivileges=yes
ProtectSystem=strict
ProtectHome=yes
PrivateTmp=yes
PrivateDevices=yes
LimitNOFILE=262144
Restart=always
RestartSec=1
KillMode=${killMode}
TimeoutStartSec=900
TimeoutStopSec=30
StandardOutput=journal
StandardError=${errorsTo}

[Install]
WantedBy=multi-user.target`;
}
