/**
 * Puts a release on a machine, and takes everything off it again. Each step is safe to repeat, wherever it was cut.
 * A service that is running is left alone: the rollout restarts the machines one at a time.
 */
import { createReadStream } from 'node:fs';
import { posix } from 'node:path';
import { sha256Of } from '../../base/sha256.js';
import { HOME } from '../service/unit.js';
import {
  LOCK,
  PREPARE,
  RAISE_CEILINGS,
  removeUnit,
  SCHEMES,
  socketName,
  UNINSTALL,
  UNINSTALL_STEPS,
  UNIT_FOLDER,
  USER,
} from './files.js';
import { type Owner, ownerLine } from './inspect.js';
import type { Release, ReleaseFile } from './release.js';
import { type Login, quoted, runScript } from './ssh.js';
import { mountScript, type Volume } from './volume.js';

export interface Installation {
  owner: Owner;
  release: Release;
  /** Whether the machine has the release's Node.js already. */
  hasRuntime: boolean;
  volume?: Volume;
}

const MUST_BE_ROOT = `[ "$(id -u)" = 0 ] || { echo 'The login is not root, and has no passwordless sudo.' >&2; exit 1; }`;

const writeFile = (path: string, mode: number, content: string): string => `\
cat >${path}.new <<'END'
${content}
END
chmod ${mode} ${path}.new
mv ${path}.new ${path}`;

/** A secret is never readable by others, not even while it arrives. */
const receive = ({ name, data, isSecret }: ReleaseFile): string =>
  `mkdir -p ${quoted(posix.dirname(name))}
(umask ${isSecret ? '027' : '022'} && dd of=${quoted(name)} bs=${data.length} count=1 iflag=fullblock status=none)
echo ${quoted(`${sha256Of(data)}  ${name}`)} | sha256sum --check --quiet >&2`;

const linkRuntime = ({ runtime }: Release): string => `\
for folder in next chosen current; do
  if grep -qs ${quoted(` ${runtime.id}$`)} ../$folder/release && ln ../$folder/node node; then break; fi
done`;

/** It reads the release's files from standard input, and then its Node.js where the machine lacks that. */
export function installScript({ owner, release, hasRuntime, volume }: Installation): string {
  const units = Object.entries(release.units);
  const unwanted = SCHEMES.map(socketName).filter((name) => !(name in release.units));
  return `\
${MUST_BE_ROOT}
umask 022
mkdir -p ${HOME}
cd ${HOME}
${LOCK}
case $(cat owner 2>/dev/null) in
'' | ${quoted(`${owner.stack} ${owner.site} `)}*) echo ${quoted(ownerLine(owner))} >owner ;;
*) echo "Another site has this machine: $(cut -d ' ' -f 2 owner)." >&2 && exit 1 ;;
esac
sync owner
${writeFile('uninstall', 755, UNINSTALL)}
id ${USER} >/dev/null 2>&1 ||
  useradd --system --user-group --no-log-init --no-create-home --home-dir /nonexistent --shell /bin/false ${USER}

rm -rf incoming replaced
mkdir incoming
cd incoming
${release.files.map(receive).join('\n')}
${hasRuntime ? linkRuntime(release) : 'gzip -d >node\nchmod 755 node'}
./node --version >/dev/null
echo ${quoted(`${release.id} ${release.runtime.id}`)} >release
chgrp -R ${USER} .
find . -exec sync {} +
cd ..

${volume ? mountScript(volume) : ''}
${writeFile('prepare', 755, PREPARE)}
${unwanted.map(removeUnit).join('\n')}
${units.map(([name, text]) => writeFile(`${UNIT_FOLDER}/${name}`, 644, text)).join('\n')}
mv next replaced 2>/dev/null || true
mv incoming next
rm -rf replaced
say refused "$(
${RAISE_CEILINGS}
)"
systemctl daemon-reload
systemctl enable --quiet edgeplan.service
sync . prepare uninstall ${UNIT_FOLDER} ${UNIT_FOLDER}/edgeplan*
systemctl is-active --quiet edgeplan.service || systemctl start --no-block edgeplan.service`;
}

/** Resolves to what the user should know. */
export async function install(login: Login, installation: Installation, signal: AbortSignal): Promise<string[]> {
  const { release, hasRuntime } = installation;
  async function* input(): AsyncGenerator<Uint8Array> {
    for (const { data } of release.files) yield data;
    if (!hasRuntime) yield* createReadStream(release.runtime.file);
  }
  const said = await runScript(login, installScript(installation), { input, signal });
  const [refused] = said('refused');
  const slower = `does not let ${refused} be raised, as in many containers. Copies over long links may be slower.`;
  return [...(refused && !hasRuntime ? [slower] : []), ...said('note')];
}

/** A machine that another claim has taken over is left as it is. */
export const uninstallScript = (claim: string): string => `\
[ -d ${HOME} ] || exit 0
${MUST_BE_ROOT}
${LOCK}
case $(cat ${HOME}/owner 2>/dev/null) in
'') rm -f ${HOME}/owner && rmdir ${HOME} 2>/dev/null || true ;;
*${quoted(` ${claim}`)})
${UNINSTALL_STEPS}
  ;;
esac`;
