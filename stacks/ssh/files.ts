/**
 * What an installation leaves on a machine, besides its units, its user and the data folder:
 *
 *   /opt/edgeplan/owner      "STACK SITE CLAIM": whose it is. It is written first and removed last.
 *                 incoming/  a release that is being uploaded
 *                 next/      a whole release, which the next start takes
 *                 current/   the release that is running
 *                 prepare    runs before every start
 *                 uninstall  removes everything
 */
import { DATA_FOLDER, HOME, SOCKET_BUFFER_BYTES, serviceUnit } from '../service/unit.js';

/** Not plain `edgeplan`, which may be the name that the operator logs in with. */
export const USER = 'edgeplan-service';
export const UNIT_FOLDER = '/etc/systemd/system';

/** systemd listens on the clients' ports for the service, so that they stay open while it restarts. */
export const SCHEMES = ['http', 'https'] as const;
export const socketName = (scheme: string): string => `edgeplan-${scheme}.socket`;

/** The text of each unit, by its name. A socket is open only while the service is meant to run. */
export function unitsFor(ports: Record<(typeof SCHEMES)[number], number | undefined>): Record<string, string> {
  const schemes = SCHEMES.filter((scheme) => ports[scheme] !== undefined);
  const sockets = schemes.map(socketName).join(' ');
  const dependencies = [`Wants=${sockets}`, `After=${sockets}`, `RequiresMountsFor=${DATA_FOLDER}/store`];
  const socketUnit = (scheme: (typeof SCHEMES)[number]): string => `\
[Unit]
StopWhenUnneeded=yes

[Socket]
ListenStream=0.0.0.0:${ports[scheme]}
FileDescriptorName=edgeplan-${scheme}
Service=edgeplan.service`;
  return {
    ...Object.fromEntries(schemes.map((scheme) => [socketName(scheme), socketUnit(scheme)])),
    'edgeplan.service': serviceUnit({
      user: USER,
      beforeStart: `${HOME}/prepare`,
      errorsTo: 'journal',
      killMode: 'process',
      dependencies,
    }),
  };
}

export const removeUnit = (name: string): string => `\
if [ -e ${UNIT_FOLDER}/${name} ]; then
  systemctl disable --quiet ${name} 2>/dev/null || true
  systemctl stop ${name}
  systemctl reset-failed ${name} 2>/dev/null || true
  rm ${UNIT_FOLDER}/${name}
fi`;

/** The machine may run other things, so only two ceilings are raised. Prints each one that the kernel refuses. */
export const RAISE_CEILINGS = `\
for name in rmem_max wmem_max; do
  before=$(cat /proc/sys/net/core/$name 2>/dev/null) || before=0
  [ "$before" -lt ${SOCKET_BUFFER_BYTES} ] || continue
  if { echo ${SOCKET_BUFFER_BYTES} >/proc/sys/net/core/$name; } 2>/dev/null; then
    echo "$before" >${HOME}/$name.before
  else
    echo "net.core.$name"
  fi
done`;

// The installer may replace `next` at any moment, so it is first taken out of the installer's way.
export const PREPARE = `\
#!/bin/sh
set -eu
cd ${HOME}
if [ -d next ]; then
  rm -rf chosen
  mv next chosen
fi
if [ -d chosen ]; then
  rm -rf current
  mv chosen current
fi
{
${RAISE_CEILINGS}
} >/dev/null`;

/** Waits for a step that a killed run left going. The lock is on the folder, so it leaves no file. */
export const LOCK = `\
exec 9<${HOME}
flock --wait 300 9`;

export const UNINSTALL_STEPS = `\
${[...SCHEMES.map(socketName), 'edgeplan.service'].map(removeUnit).join('\n')}
# Edge processes of an earlier release may still be finishing their downloads.
systemctl kill --signal=KILL edgeplan.service 2>/dev/null || true
if getent passwd ${USER} >/dev/null; then userdel ${USER} 2>/dev/null || { sleep 2 && userdel ${USER}; }; fi
systemctl daemon-reload
for name in rmem_max wmem_max; do
  if [ -e ${HOME}/$name.before ] && [ "$(cat /proc/sys/net/core/$name)" = ${SOCKET_BUFFER_BYTES} ]; then
    cat ${HOME}/$name.before >/proc/sys/net/core/$name || true
  fi
done
# The folder may be a disk that the user mounted, which stays.
if [ -d ${DATA_FOLDER} ]; then
  find ${DATA_FOLDER}/ -mindepth 1 -maxdepth 1 ! -name lost+found -exec rm -rf {} +
  rmdir ${DATA_FOLDER} 2>/dev/null || chown -R 0:0 ${DATA_FOLDER}/
fi
if getent group ${USER} >/dev/null; then groupdel ${USER}; fi
find ${HOME} -mindepth 1 -maxdepth 1 ! -name owner -exec rm -rf {} +
rm -rf ${HOME}`;

export const UNINSTALL = `\
#!/bin/sh
# Stops edgeplan's service, and removes it and all its content from this machine.
set -eu
PATH="$PATH:/usr/sbin:/sbin"
${LOCK}
${UNINSTALL_STEPS}`;
