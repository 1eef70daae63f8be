import { bootScript } from '../site/boot-script.js';

export function gcpBootScript(bucket: string): string {
  return bootScript(`\
download() {
  local account=http://metadata.google.internal/computeMetadata/v1/instance/service-accounts/default
  # The token goes through a pipe, so it is never on a command line.
  get --header 'Metadata-Flavor: Google' "$account/token" |
    sed -E -n 's/.*"access_token" *: *"([^"]+)".*/Authorization: Bearer \\1/p' |
    get --header @- --output "$2" "https://storage.googleapis.com/${bucket}/$1"
}`);
}
