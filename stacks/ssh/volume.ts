import { z } from 'zod';
import { DATA_FOLDER } from '../service/unit.js';
import { USER } from './files.js';
import { quoted } from './ssh.js';

/** A provider's block device, on which a rented VM keeps its whole store. */
export const volume = z.object({ device: z.string().regex(/^\/dev\/[\w./-]+$/), sizeGB: z.number() });
export type Volume = z.infer<typeof volume>;

const STORE = `${DATA_FOLDER}/store`;
/** systemd requires the name of a mount's unit to spell its path. */
const MOUNT_UNIT = `${STORE.slice(1).replaceAll('/', '-')}.mount`;
const NOTHING_FOUND = 2;

/**
 * Formats the volume if it is blank, mounts it, and grows its file system. The service's unit requires this mount, so
 * it never fills the VM's own disk in its place.
 */
export function mountScript({ device, sizeGB }: Volume): string {
  return `\
device=${quoted(device)}
for _ in $(seq 60); do [ -b "$device" ] || sleep 1; done
[ -b "$device" ] || { echo "The volume $device is not attached." >&2; exit 1; }
found=0
blkid --probe "$device" >/dev/null || found=$?
[ $found != ${NOTHING_FOUND} ] || mkfs.ext4 -q -m 0 "$device"
cat >/etc/systemd/system/${MOUNT_UNIT} <<END
[Mount]
What=$device
Where=${STORE}
Options=noatime,nodev,nosuid,noexec
END
systemctl daemon-reload
systemctl start ${MOUNT_UNIT}
rmdir ${STORE}/lost+found 2>/dev/null || true
[ "$(stat -c %U ${STORE})" = ${USER} ] || chown -R ${USER}: ${DATA_FOLDER}
{ echo 1 >"/sys/class/block/$(basename "$(readlink -f "$device")")/device/rescan"; } 2>/dev/null || true
if [ "$(blockdev --getsize64 "$device")" -lt ${Math.floor(sizeGB * 1e9)} ]; then
  echo 'The VM does not see that its volume has grown. Reboot it, and run up again.' >&2
  exit 1
fi
resize2fs "$device" >/dev/null`;
}
