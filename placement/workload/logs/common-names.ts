/** The names of fields in logs that users lay out themselves: nginx's variables, and the words in common use. */
import { type Dialect, names } from './dialects.js';

export const GENERIC: Dialect = {
  format: 'generic-log',
  spelling: 'url',
  // With shielding, Fastly logs a request at the edge and again at the shield.
  subrequests: { fastly_is_edge: /^(false|0)$/i },
  names: names({
    path: `request_uri uri url path request_url request_path req_uri req_url req_path url.original url.path uri_path
      http.url http.path http.target http_request_uri cs_uri_stem cs_uri document_uri`,
    request: 'request request_line http_request',
    method: 'request_method method http_method request_verb verb req_method http.request.method cs_method',
    status: `status status_code response_status response_code http_status elb_status_code http_status_code sc_status
      response_status_code http.response.status_code resp_status res.statusCode response`,
    bytes: `bytes_sent body_bytes_sent bytes sent_bytes response_bytes response_body_size response_size bytes_out
      out_bytes body_bytes resp_bytes resp_size resp_body_size response_body_bytes http.response.body.bytes
      http.response.bytes http.response.body.size network.bytes_written bytes_written bytes_served response_length
      body_size sc_bytes size`,
    size: 'object_size file_size',
    length: 'sc_content_len',
    date: 'date',
    time: `time_iso8601 time_local timestamp @timestamp time msec start_time ts datetime time_start request_timestamp
      event_time`,
    country: `country country_code geoip_country_code geoip2_data_country_code geoip2_country_code geo_country
      geo_country_code client_country client_country_code http_cf_ipcountry http_cloudfront_viewer_country
      geoip.country_code2 geoip.country_iso_code source.geo.country_iso_code client.geo.country_iso_code`,
    forwarded: `http_cf_connecting_ip cf_connecting_ip http_true_client_ip true_client_ip http_fastly_client_ip
      http_x_forwarded_for x_forwarded_for forwarded_for xff forwarded proxy_add_x_forwarded_for http_x_real_ip
      x_real_ip real_ip http_forwarded proxy_protocol_addr`,
    client: `remote_addr client_ip client ip remote_ip remote_address remote_host request_ip source.ip source.address
      downstream_remote_address client_addr client_address c_ip`,
    edge: 'x_edge_location edge fastly_pop',
    host: 'host_header host http_host authority request_host vhost domain_name server_name url.domain',
    agent: 'http_user_agent user_agent request_user_agent agent ua user_agent.original',
    id: 'request_id',
  }),
};

/** Products whose logs have the common names, each with a field that gives it away. */
export const GENERIC_PRODUCTS: Record<string, Partial<Dialect>> = {
  response_flags: { format: 'envoy' },
  fastly_is_edge: { format: 'fastly' },
  response_state: { format: 'fastly' },
  elb_status_code: { format: 'alb' },
  // Athena's first table for CloudFront's logs. Its `location` is the edge.
  response_result_type: {
    format: 'cloudfront',
    spelling: 'url-twice',
    names: { ...GENERIC.names, edge: ['location'], forwarded: [] },
  },
};
