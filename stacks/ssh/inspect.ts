/** Reads what matters of a machine, and changes nothing. It tells what it can without root too. */
import { KiB } from '../../base/units.js';
import { DATA_FOLDER, HOME } from '../service/unit.js';
import { SCHEMES, socketName, UNIT_FOLDER, USER } from './files.js';
import { type Login, runScript } from './ssh.js';

const TIMEOUT_MS = 300_000;
/** All that the installer's scripts run, beyond the shell and coreutils. */
const TOOLS = ['find', 'flock', 'getent', 'groupdel', 'gzip', 'systemctl', 'useradd', 'userdel'];
/** The states in /proc/net of a TCP socket that listens, and of a UDP socket that is bound. */
const LISTENING = { tcp: '0A', udp: '07' };

export interface Owner {
  /** `Authority.stackId`. */
  stack: string;
  site: string;
  /** Tells this use of the machine from an earlier one by the same stack. */
  claim: string;
}

export const ownerLine = ({ stack, site, claim }: Owner): string => `${stack} ${site} ${claim}`;

export interface Facts {
  isRoot: boolean;
  /** From `uname -s` and `uname -m`. */
  system: string;
  machine: string;
  /** Such as `glibc 2.36`. Empty with another C library. */
  libc: string;
  /** Absent where systemd is not running. */
  systemdVersion?: number;
  missingTools: string[];
  /** How far its clock is ahead, at the least. */
  clockSkewSeconds: number;
  /** Those that anything but the service listens on. */
  takenPorts: Record<keyof typeof LISTENING, number[]>;
  /** `disk` is the same for two folders on one file system. */
  free: Record<'code' | 'data', { disk: string; bytes: number }>;
  /** What the store takes. Counted only where the free space alone is less than was asked for. */
  storedBytes: number;
  owner?: Owner;
  /** What the installer would make, and finds there already. */
  existing: string[];
  /** Of the newest whole release. */
  release?: string;
  runtime?: string;
  isRunning: boolean;
}

export const inspectScript = (wantedBytes: number): string => `\
set +e
say now "$(date +%s)"
say uid "$(id -u)"
say system "$(uname -s)"
say machine "$(uname -m)"
say libc "$(getconf GNU_LIBC_VERSION 2>/dev/null)"
[ ! -d /run/systemd/system ] || say systemd "$(systemctl --version | head -n 1)"
for tool in ${TOOLS.join(' ')}; do command -v $tool >/dev/null || say missing $tool; done
say service-uid "$(id -u ${USER} 2>/dev/null)"
for table in tcp tcp6 udp udp6; do
  grep -E ':0000 (${Object.values(LISTENING).join('|')}) ' /proc/net/$table 2>/dev/null |
    while read -r _ address _ state _ _ _ uid _; do say "\${table%6}" "\${address#*:} $state $uid"; done
done
space() {
  while [ ! -d "$1" ]; do set -- "$(dirname "$1")"; done
  echo "$(stat -L -c %d "$1") $(df -P -k "$1" | tail -n 1 | tr -s ' ' | cut -d ' ' -f 4)"
}
data=$(space ${DATA_FOLDER}/store)
say data "$data"
say code "$(space ${HOME})"
[ "\${data#* }" -ge ${Math.ceil(wantedBytes / KiB)} ] || say stored "$(du -s -k ${DATA_FOLDER}/store/ 2>/dev/null | cut -f 1)"
say owner "$(cat ${HOME}/owner 2>/dev/null)"
for folder in ${HOME} ${DATA_FOLDER}; do
  [ -z "$(find $folder/ -mindepth 1 -maxdepth 1 ! -name lost+found ! -name owner 2>/dev/null)" ] || say existing $folder
done
[ ! -e ${UNIT_FOLDER}/edgeplan.service ] || say existing ${UNIT_FOLDER}/edgeplan.service
for socket in ${SCHEMES.map(socketName).join(' ')}; do
  ! systemctl is-active --quiet $socket || say held "$(grep ListenStream ${UNIT_FOLDER}/$socket | cut -d : -f 2)"
done
! id ${USER} >/dev/null 2>&1 || say existing the user ${USER}
for folder in next chosen current; do
  [ ! -e ${HOME}/$folder/release ] || say release "$(cat ${HOME}/$folder/release)"
done
! systemctl is-enabled --quiet edgeplan.service 2>/dev/null || ! systemctl is-active --quiet edgeplan.service || say running`;

/** `wantedBytes` is the room that the store needs. */
export async function inspect(login: Login, wantedBytes = 0): Promise<Facts> {
  const startMs = Date.now();
  const said = await runScript(login, inspectScript(wantedBytes), { signal: AbortSignal.timeout(TIMEOUT_MS) });
  const one = (name: string): string => said(name)[0] ?? '';
  const clockMs = Number(one('now')) * 1000;
  const taken = (protocol: keyof typeof LISTENING): number[] =>
    said(protocol)
      .map((line) => line.split(' '))
      .filter(([, state, uid]) => state === LISTENING[protocol] && uid !== one('service-uid'))
      .map(([port]) => Number.parseInt(port, 16))
      .filter((port) => !said('held').includes(`${port}`));
  const free = (name: string): Facts['free']['data'] => {
    const [disk, freeKiB] = one(name).split(' ');
    return { disk, bytes: Number(freeKiB) * KiB };
  };
  const [stack, site, claim] = one('owner').split(' ');
  const [release, runtime] = said('release')[0]?.split(' ') ?? [];
  return {
    isRoot: one('uid') === '0',
    system: one('system'),
    machine: one('machine'),
    libc: one('libc'),
    systemdVersion: Number(/\d+/.exec(one('systemd'))?.[0]) || undefined,
    missingTools: said('missing'),
    clockSkewSeconds: (clockMs - Math.min(Math.max(clockMs, startMs), Date.now())) / 1000,
    takenPorts: { tcp: taken('tcp'), udp: taken('udp') },
    free: { code: free('code'), data: free('data') },
    storedBytes: Number(one('stored')) * KiB,
    owner: stack ? { stack, site, claim } : undefined,
    existing: said('existing'),
    release,
    runtime,
    isRunning: said('running').length > 0,
  };
}
