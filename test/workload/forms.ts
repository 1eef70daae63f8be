/** Writes one list of requests as each supported log would have it. The layouts follow the products' own docs. */

const PROXY = '203.0.113.9';
const AGENT = 'Mozilla/5.0 (X11; Linux) Chrome/124.0.0.0 (KHTML, like Gecko)';
const HOST = 'dl.example.com';

const iso = (r) => new Date(r.timeMs).toISOString();
const seconds = (r) => r.timeMs / 1000;
const clock = (r) => iso(r).slice(11, 19);
const clf = (r, month = 'Mar') => `${iso(r).slice(8, 10)}/${month}/2026:${clock(r)} +0000`;
const url = (r) => `/${encodeURI(r.path)}`;
const twice = (r) => encodeURI(url(r));
const request = (r) => `${r.method} ${url(r)}?n=${r.id} HTTP/1.1`;
const withPort = (r) => (r.client.includes(':') ? `[${r.client}]:50112` : `${r.client}:50112`);
const core = (r) => `"${request(r)}" ${r.status} ${r.bytes}`;
const combined = (r, head = r.client, month = 'Mar') => `${head} - - [${clf(r, month)}] ${core(r)} "-" "${AGENT}"`;
const envoyEnd = (r) => `0 ${r.bytes} 9 8 "${r.client},10.0.0.1" "${AGENT}" "id-${r.id}" "${HOST}" "10.0.0.2:80"`;
const haproxy = (r, client, captures) =>
  `${client}:50112 [${clf(r).slice(0, 20)}.000] fe~ be/s1 0/0/1/2/9 ${r.status} ${r.bytes} - - ---- 3/3/0/0/0 0/0 ${captures}"${request(r)}"`;

/** A line for each request. */
export const LINE_FORMS = {
  common: (r) => `${r.client} - jo [${clf(r)}] ${core(r)}`,
  'common with a duration': (r) => `${r.client} - - [${clf(r)}] ${core(r)} ${(r.id * 7919) % 900}`,
  combined: (r) => combined(r),
  'virtual host': (r) => combined(r, `${HOST}:443 ${r.client}`),
  'French months': (r) => combined(r, r.client, 'mars'),
  'German months': (r) => combined(r, r.client, 'Mär'),
  'forwarded last': (r) => `${combined(r, PROXY)} "${r.client}, 10.0.0.1"`,
  'forwarded by name': (r) => `${combined(r, '10.0.0.1')} rt=0.1 up=${PROXY}:80 xff="10.1.1.1, ${r.client}"`,
  'forwarded before the referer': (r) => `${PROXY} - - [${clf(r)}] ${core(r)} "${r.client}" "-" "${AGENT}"`,
  'forwarded with its port': (r) => `${combined(r, PROXY)} "${withPort(r).replace('50112', 50_000 + r.id)}"`,
  'forwarded in brackets': (r) => combined(r, `${PROXY} (${r.client})`),
  'forwarded first': (r) => combined(r, `${r.client}, ${PROXY}`),
  'forwarded second': (r) => combined(r, `${PROXY} "${r.client}"`),
  'request length first': (r) =>
    `${r.client} - - [${clf(r)}] "${request(r)}" ${r.status} 412 ${r.bytes} "-" "${AGENT}"`,
  'ingress-nginx': (r) => `${combined(r)} 312 1.2 [web-80] [] ${PROXY}:8080 ${r.bytes} 1.2 ${r.status} 0f3a`,
  'traefik text': (r) => `${combined(r)} ${r.id} "web@docker" "http://${PROXY}:80" 3ms`,
  s3: (r) =>
    `79a5 media [${clf(r)}] ${r.client} - ID${r.id} REST.${r.method}.OBJECT ${twice(r).slice(1)} "${request(r)}" ${r.status} - ${r.bytes || '-'} - 7 6 "-" "${AGENT}" -`,
  alb: (r) =>
    `h2 ${iso(r)} app/a/1 ${r.client}:50112 ${PROXY}:443 0.001 0.008 0.000 ${r.status} - 98 ${r.bytes} "${r.method} https://${HOST}:443${url(r)} HTTP/2.0" "${AGENT}" - -`,
  'classic load balancer': (r) =>
    `${iso(r)} lb ${r.client}:50112 ${PROXY}:80 0.001 0.008 0.000 ${r.status} 200 98 ${r.bytes} "${r.method} http://${HOST}:80${url(r)} HTTP/1.1" "${AGENT}" - -`,
  envoy: (r) => `[${iso(r)}] "${request(r)}" ${r.status} - ${envoyEnd(r)}`,
  istio: (r) =>
    `[${iso(r)}] "${request(r)}" ${r.status} - via_upstream - "-" ${envoyEnd(r)} outbound|80||web 10.0.0.3:1 10.0.0.4:80 ${PROXY}:4 - default`,
  haproxy: (r) => haproxy(r, r.client, ''),
  'haproxy with captures': (r) => haproxy(r, PROXY, `{${HOST}|${r.client}} {text/plain} `),
  bunny: (r) =>
    r.method === 'GET'
      ? `HIT|${r.status}|${r.timeMs}|${r.bytes}|390|${r.client}|-|https://${HOST}${url(r)}|WA|${AGENT}|${r.id}|${r.country}`
      : `MISS|405|${r.timeMs}|0|390|${r.client}|-|https://${HOST}/|WA|-|${r.id}|${r.country}`,
  'cloudfront real-time': (r) =>
    [
      seconds(r).toFixed(3),
      r.client,
      0.002,
      r.status,
      r.bytes,
      r.method,
      'https',
      HOST,
      twice(r),
      50,
      'IAD5-C1',
      'x=',
    ].join('\t'),
};

/** Formats that only a setting can explain. */
export const DECLARED_FORMS = {
  nginx: [
    `log_format odd '$msec|$request_length|$remote_addr|$status|'\n    '$request_method|$request_uri|$bytes_sent|$http_x_forwarded_for';`,
    (r) => [seconds(r).toFixed(3), 412, PROXY, r.status, r.method, url(r), r.bytes, r.client].join('|'),
  ],
  apache: [
    String.raw`LogFormat "%{%m/%d/%Y %T}t %D %a %s %>s \"%r\" %I %O" odd`,
    (r) => `03/${iso(r).slice(8, 10)}/2026 ${clock(r)} 900 ${r.client} 302 ${r.status} "${request(r)}" 412 ${r.bytes}`,
  ],
};

const cloudFront = (r) => ({
  date: iso(r).slice(0, 10),
  time: clock(r),
  'x-edge-location': 'IAD5-C1',
  'sc-bytes': r.bytes,
  'c-ip': r.client,
  'cs-method': r.method,
  'cs-uri-stem': twice(r),
  'sc-status': r.status,
  'cs-bytes': 412,
});

/** A record for each request. */
export const RECORD_FORMS = {
  cloudfront: cloudFront,
  'cloudfront from Athena': (r) =>
    Object.fromEntries(Object.entries(cloudFront(r)).map(([name, value]) => [name.replaceAll('-', '_'), value])),
  "cloudfront from Athena's first table": (r) => ({
    date: iso(r).slice(0, 10),
    time: clock(r),
    location: 'IAD5-C1',
    bytes: r.bytes,
    request_ip: r.client,
    method: r.method,
    uri: twice(r),
    status: r.status,
    request_bytes: 412,
    response_result_type: 'Hit',
  }),
  's3 from Athena': (r) => ({
    requestdatetime: clf(r),
    remoteip: r.client,
    operation: `REST.${r.method}.OBJECT`,
    key: twice(r).slice(1),
    request_uri: `"${r.method} /media${url(r)} HTTP/1.1"`,
    httpstatus: r.status,
    bytessent: r.bytes,
    totaltime: 200,
  }),
  'alb from Athena': (r) => ({
    time: iso(r),
    client_ip: r.client,
    target_ip: PROXY,
    elb_status_code: r.status,
    target_status_code: 200,
    received_bytes: 412,
    sent_bytes: r.bytes,
    request_verb: r.method,
    request_url: `https://${HOST}:443${url(r)}`,
  }),
  cloudflare: (r) => ({
    ClientIP: r.client,
    ClientRequestMethod: r.method,
    ClientRequestURI: url(r),
    EdgeResponseStatus: r.status,
    EdgeResponseBytes: r.bytes,
    ClientRequestBytes: 412,
    EdgeStartTimestamp: iso(r),
    RayID: `ray${r.id}`,
  }),
  google: (r) => ({
    httpRequest: {
      remoteIp: r.client,
      serverIp: PROXY,
      requestMethod: r.method,
      requestUrl: `https://${HOST}${url(r)}`,
      status: r.status,
      responseSize: `${r.bytes}`,
      requestSize: '412',
    },
    timestamp: iso(r),
  }),
  edgeplan: (r) => ({
    v: 1,
    time: iso(r),
    method: r.method,
    path: r.path,
    status: r.status,
    bytes: r.bytes,
    client: r.client,
  }),
  caddy: (r) => ({
    level: 'info',
    ts: seconds(r),
    bytes_read: 0,
    size: r.bytes,
    status: r.status,
    request: { remote_ip: PROXY, method: r.method, uri: url(r), headers: { 'X-Forwarded-For': [r.client] } },
  }),
  traefik: (r) => ({
    ClientAddr: withPort(r),
    DownstreamContentSize: r.bytes,
    DownstreamStatus: r.status,
    RequestCount: 17_000 + r.id,
    RequestContentSize: 0,
    RequestMethod: r.method,
    RequestPath: url(r),
    StartUTC: iso(r),
  }),
  envoy: (r) => ({
    start_time: iso(r),
    method: r.method,
    path: url(r),
    response_code: r.status,
    response_flags: '-',
    bytes_received: 412,
    bytes_sent: r.bytes,
    downstream_remote_address: withPort(r),
    upstream_host: `${PROXY}:80`,
  }),
  fastly: (r) => ({
    timestamp: `${iso(r).slice(0, 19)}+0000`,
    client_ip: r.client,
    url: url(r),
    request_method: r.method,
    response_status: r.status,
    response_body_size: r.bytes,
    fastly_is_edge: true,
  }),
  akamai: (r) => ({
    reqTimeSec: `${seconds(r)}`,
    bytes: `${r.bytes}`,
    cliIP: r.client,
    statusCode: `${r.status}`,
    reqMethod: r.method,
    reqPath: url(r).slice(1),
    country: r.country,
  }),
  'cloud storage': (r) => ({
    time_micros: `${r.timeMs}000`,
    c_ip: r.client,
    cs_method: r.method,
    cs_uri: `/media${url(r)}`,
    sc_status: r.status,
    cs_bytes: 412,
    sc_bytes: r.bytes,
    cs_object: r.path,
  }),
  nginx: (r) => ({
    time_local: clf(r),
    remote_addr: PROXY,
    http_x_forwarded_for: r.client,
    request: request(r),
    status: r.status,
    body_bytes_sent: r.bytes,
    request_length: 412,
  }),
  'plain words': (r) => ({
    timestamp: iso(r),
    ip: r.client,
    method: r.method,
    url: url(r),
    status: r.status,
    size: r.bytes,
  }),
  'elastic common schema': (r) => ({
    '@timestamp': iso(r),
    source: { ip: r.client },
    url: { original: url(r) },
    http: { request: { method: r.method, bytes: 412 }, response: { status_code: r.status, body: { bytes: r.bytes } } },
  }),
};

export const W3C_FORMS = {
  cloudfront: ['\t', cloudFront],
  iis: [
    ' ',
    (r) => ({
      date: iso(r).slice(0, 10),
      time: clock(r),
      's-ip': PROXY,
      'cs-method': r.method,
      'cs-uri-stem': url(r),
      'c-ip': PROXY,
      'cs(User-Agent)': AGENT.replaceAll(' ', '+'),
      'sc-status': r.status,
      'sc-bytes': r.bytes,
      'X-Forwarded-For': `${r.client},+10.0.0.1`,
    }),
  ],
};
