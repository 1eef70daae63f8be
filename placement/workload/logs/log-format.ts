/** Turns an nginx `log_format` or an Apache `LogFormat`, as it stands in the server's config, into a template. */

const STRING = String.raw`'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"`;
const KEYWORD = /^(?:log_format\s+\S+(?:\s+escape=\w+)?|LogFormat|CustomLog\s+(?:"[^"]*"|\S+))\s+/i;
/** nginx joins the strings that follow each other. Apache takes one, and then its nickname. */
const NGINX_STRINGS = new RegExp(String.raw`^(?:(?:${STRING})\s*(?:#.*\n\s*)*)+;?\s*(?:#.*)?$`);
const ONE_STRING = new RegExp(String.raw`^(${STRING})(?:\s+[\w=!-]+)*;?$`);
const ESCAPES: Record<string, string> = { t: '\t', n: '', r: '' };

const DIRECTIVE = /%(?:!?[\d,]+)?([<>]?)(?:\{([^}]*)\})?([<>]?)(\^\w\w|[a-zA-Z%])/g;
const APACHE: Record<string, string> = {
  a: 'remote_addr',
  h: 'remote_host',
  u: 'remote_user',
  r: 'request',
  m: 'request_method',
  U: 'uri',
  b: 'body_bytes_sent',
  B: 'body_bytes_sent',
  O: 'bytes_sent',
  v: 'server_name',
  V: 'host',
};
/** Fastly's formats are Apache's, with these in `%{…}V`. */
const FASTLY: Record<string, string> = {
  'req.url': 'request_uri',
  'req.url.path': 'uri',
  'req.method': 'request_method',
  'req.request': 'request_method',
  'req.http.host': 'host',
  'req.http.fastly-client-ip': 'remote_addr',
  'client.ip': 'remote_addr',
  'client.geo.country_code': 'country',
  'resp.status': 'status',
  'resp.bytes_written': 'bytes_sent',
  'resp.body_bytes_written': 'body_bytes_sent',
  'time.start.sec': 'msec',
};
const STRFTIME_SHORTHANDS: Record<string, string> = { F: '%Y-%m-%d', T: '%H:%M:%S', R: '%H:%M' };
const STRFTIME: Record<string, string> = {
  Y: 'time_year',
  m: 'time_month',
  b: 'time_month',
  B: 'time_month',
  h: 'time_month',
  d: 'time_day',
  H: 'time_hour',
  M: 'time_minute',
  S: 'time_second',
  z: 'time_zone',
  s: 'msec',
};

/** A template is a `log_format` with no quoting: text, and variables written `$name` or `${name}`. */
export function parseLogFormat(pasted: string): string {
  const text = unquoted(pasted.trim().replace(/\\\r?\n/g, ''));
  const plain = text.replace(/\\(["'\\tnr])/g, (_, letter: string) => ESCAPES[letter] ?? letter);
  return /\$\{?[a-z]/i.test(plain) ? plain : fromApache(plain);
}

function unquoted(text: string): string {
  const rest = text.replace(KEYWORD, '');
  // A bare format may start and end with a quote of its own, as in "$remote_addr" "$request".
  if (NGINX_STRINGS.test(rest) && (rest !== text || rest[0] === "'")) {
    const parts = rest.match(new RegExp(`${STRING}|#.*`, 'g')) ?? [];
    return parts.map((part) => (part[0] === '#' ? '' : part.slice(1, -1))).join('');
  }
  return ONE_STRING.exec(rest)?.[1].slice(1, -1) ?? rest.replace(/;$/, '');
}

function fromApache(format: string): string {
  // With both, %>s is the status that the client got.
  const hasFinalStatus = format.includes('%>s');
  return format.replace(DIRECTIVE, (_, before: string, argument: string | undefined, after: string, letter: string) => {
    if (letter === '%') return '%';
    if (letter === 't') return argument === undefined ? `[${variable('time_local')}]` : fromStrftime(argument);
    if (letter === 's') return variable(before + after === '>' || !hasFinalStatus ? 'status' : undefined);
    if (argument === undefined) return variable(APACHE[letter]);
    if (letter === 'i') return variable(`http_${argument.replace(/\W/g, '_')}`);
    if (letter === 'V') return variable(FASTLY[argument.toLowerCase().replace(/^json\.escape\((.*)\)$/, '$1')]);
    if (letter === 'e' && /COUNTRY_CODE$/.test(argument)) return variable('country');
    return variable(letter === 'a' || letter === 'h' ? 'client_addr' : undefined);
  });
}

function fromStrftime(argument: string): string {
  const format = argument.replace(/^(begin|end):?/, '');
  if (format === '') return `[${variable('time_local')}]`;
  if (/^[mu]?sec(_frac)?$/.test(format)) return variable(format.endsWith('frac') ? undefined : 'msec');
  return format
    .replace(/%([FTR])/g, (_, letter: string) => STRFTIME_SHORTHANDS[letter])
    .replace(/%(\w)/g, (_, letter: string) => variable(STRFTIME[letter]));
}

function variable(name = 'unused'): string {
  return `\${${name}}`;
}
