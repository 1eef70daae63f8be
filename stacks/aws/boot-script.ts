import { bootScript } from '../site/boot-script.js';

export function awsBootScript(bucket: string, region: string): string {
  return bootScript(`\
download() {
  aws s3 cp --only-show-errors --region ${region} "s3://${bucket}/$1" "$2"
}`);
}
