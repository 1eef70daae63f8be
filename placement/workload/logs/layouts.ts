/** Products' logs that have a fixed order of fields and no header. Each is a template, as a user could write it. */
import { GENERIC } from './common-names.js';
import { CLOUDFRONT, type Dialect, S3 } from './dialects.js';

export interface Layout {
  dialect: Dialect;
  /** One file may have lines of each. */
  templates: readonly string[];
  /** What a sampled line must also match, where the templates alone would fit other logs. */
  mark?: RegExp;
  note?: string;
}

const named = (format: string, more: Partial<Dialect> = {}): Dialect => ({ ...GENERIC, format, ...more });

const ENVOY_START = '[$time] "$method $path $protocol" $status $flags';
const ENVOY_END = '$received $bytes $duration $upstream_time "$forwarded" "$agent" "$trace" "$host"';
const ISTIO_END = `${ENVOY_END} "$upstream" $cluster $upstream_local $local $client`;
const BALANCER =
  '$client:$port $target $time_in $time_target $time_out $status $target_status $received $bytes "$request"';
const HAPROXY = '$client:$port [$time] $frontend $server $timers $status $bytes $cookie $set $state $counts $queues';
const REAL_TIME =
  '$first_byte $sc_status $sc_bytes $cs_method $protocol $cs_host $cs_uri_stem $received $x_edge_location';
const S3_START = '$owner $bucket [$requestdatetime] $remoteip $requester $requestid $operation $key';
const S3_FIGURES = '$httpstatus $error $bytessent $objectsize';

export const LAYOUTS: readonly Layout[] = [
  {
    dialect: S3,
    templates: [
      `${S3_START} "$line" ${S3_FIGURES} $total_time $turn_time "$referer" "$useragent"`,
      `${S3_START} "$line" ${S3_FIGURES}`,
      `${S3_START} - ${S3_FIGURES}`,
      // S3 does not escape a quote in a URL.
      `${S3_START} "$verb $target $protocol ${S3_FIGURES}`,
    ],
  },
  {
    dialect: named('alb'),
    templates: [`$type $time $balancer ${BALANCER} "$agent"`, `$time $balancer ${BALANCER} "$agent"`],
    mark: /Z \S+ \S+:\d+ \S+ (-1|\d+\.\d+) /,
  },
  {
    dialect: named('istio'),
    templates: [
      `${ENVOY_START} $details $termination "$failure" ${ISTIO_END}`,
      // Before Istio 1.9.
      `${ENVOY_START} "$mixer" "$failure" ${ISTIO_END}`,
      `${ENVOY_START} "$failure" ${ISTIO_END}`,
    ],
  },
  { dialect: named('envoy'), templates: [`${ENVOY_START} ${ENVOY_END}`] },
  {
    dialect: named('haproxy'),
    // The braces hold the headers that are captured, of which one may be X-Forwarded-For.
    templates: [
      `${HAPROXY} "$request"`,
      `${HAPROXY} {$forwarded} "$request"`,
      `${HAPROXY} {$forwarded} {$response_headers} "$request"`,
    ],
    mark: / (-?\d+\/){4}\+?\d+ /,
  },
  {
    dialect: named('bunny'),
    templates: ['$cache|$status|$time|$bytes|$zone|$client|$referer|$url|$pop|$browser|$request_id|$country'],
    mark: /^[A-Z-]+\|\d+\|\d{13}\|\d+\|\d+\|/,
  },
  {
    dialect: { ...CLOUDFRONT, format: 'cloudfront-realtime' },
    templates: [`$timestamp $c_ip ${REAL_TIME}`, `$timestamp $c_ip $s_ip ${REAL_TIME}`].map((template) =>
      template.replaceAll(' ', '\t'),
    ),
    mark: /^\d{10}\.\d+\t.*\t[A-Z]+\t(https?|wss?)\t[^\t]+\t\//,
    note: "CloudFront's real-time logs may be a sample. They are taken to hold every request.",
  },
];
