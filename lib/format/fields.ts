// The built-in JSON formats. They contain no functions, so they also describe a refused request.
// `%?` leaves a field out if its value is missing, and a spread copy of a table keeps that rule.

const SUMMARY = '%m %{raw}U %>s'

const SERIALIZED_AS = Symbol.for('fastify-apache-log.serializedAs')

/** Spread and rest copy the mark too, while a field that only has the same text lacks it. */
function serializedAs<const T extends object>(key: string, members: T): Readonly<T> {
  return Object.freeze({ ...members, [SERIALIZED_AS]: key })
}

/** Whether the field is `fields.pino[key]`, or a copy of it. */
export function isSerializedField(key: string, field: unknown): key is 'req' | 'res' | 'err' {
  return Reflect.get(Object(field), SERIALIZED_AS) === key
}

const json = Object.freeze({
  timestamp: '%{iso8601}t',
  'client.address': '%a',
  'user.id': '%l',
  'user.name': '%u',
  'http.request.method': '%m',
  'url.path': '%U',
  'url.query': '%<{bare}q',
  'network.protocol.version': '%{version}H',
  'http.route': '%R',
  'http.response.status_code': '%>s',
  'http.response.body.size': '%B',
  'http.server.request.duration': '%{decimal}T',
  'http.request.header.referer': '%{Referer}i',
  'user_agent.original': '%{User-Agent}i',
  'http.request.id': '%{UNIQUE_ID}e',
})

const ecs = Object.freeze({
  '@timestamp': '%{iso8601}t',
  'log.level': '%{level}s',
  message: SUMMARY,
  'ecs.version': '9.4.0',
  'event.duration': '%?{ns}T',
  'client.address': '%?a',
  // Elasticsearch rejects the whole record if this field is not an IP address.
  'client.ip': '%?{ip}a',
  'user.name': '%?u',
  'http.version': '%?{version}H',
  'http.request.id': '%?{UNIQUE_ID}e',
  'http.request.method': '%?m',
  'http.request.referrer': '%?{Referer}i',
  'http.response.status_code': '%?>s',
  'http.response.body.bytes': '%?B',
  'url.domain': '%{domain}V',
  'url.path': '%?{raw}U',
  'url.query': '%?<{component}q',
  'user_agent.original': '%?{User-Agent}i',
  'trace.id': '%?{trace_id}L',
  'span.id': '%?{span_id}L',
  'error.type': '%?{type_or_aborted}E',
  'error.code': '%?{code}E',
  'error.message': '%?E',
  'error.stack_trace': '%?{stack}E',
})

const gcp = Object.freeze({
  time: '%{iso8601}t',
  severity: '%{severity}s',
  message: SUMMARY,
  httpRequest: Object.freeze({
    requestMethod: '%?m',
    requestUrl: '%?{full}U',
    // Google's sizes include the headers.
    requestSize: '%?I',
    status: '%?>s',
    responseSize: '%?O',
    userAgent: '%?{User-Agent}i',
    remoteIp: '%?{ip}a',
    referer: '%?{Referer}i',
    latency: '%?{decimal}Ts',
    protocol: '%?{short}H',
  }),
  'logging.googleapis.com/trace': '%?{trace_id}L',
  'logging.googleapis.com/spanId': '%?{span_id}L',
  'logging.googleapis.com/trace_sampled': '%?{trace_sampled}L',
  aborted: '%?{aborted}X',
  error: Object.freeze({ type: '%?{type}E', code: '%?{code}E', message: '%?E' }),
  // Google's Error Reporting treats each stack as an incident.
  stack_trace: '%?{server_stack}E',
})

const otel = Object.freeze({
  timestamp: '%{iso8601}t',
  'http.request.method': '%{known}m',
  'http.request.method_original': '%?{unknown}m',
  'url.scheme': '%{scheme}H',
  'url.path': '%?{raw}U',
  'url.query': '%?<{bare}q',
  'http.route': '%?R',
  'http.response.status_code': '%?{sent}s',
  'http.response.body.size': '%?B',
  'http.server.request.duration': '%?{decimal}T',
  'error.type': '%?{failure}E',
  'server.address': '%{requested}V',
  'server.port': '%?{requested}p',
  'client.address': '%?a',
  'network.peer.address': '%?{c}a',
  'network.peer.port': '%?{peer}p',
  'network.protocol.version': '%?{version}H',
  'user_agent.original': '%?{User-Agent}i',
  trace_id: '%?{trace_id}L',
  span_id: '%?{span_id}L',
  trace_flags: '%?{trace_flags}L',
})

// The logger adds `level` and `time`.
const pino = Object.freeze({
  reqId: '%?{UNIQUE_ID}e',
  req: serializedAs('req', {
    method: '%?m',
    url: '%?{raw}U%<q',
    version: '%?{Accept-Version}i',
    host: '%?{authority}V',
    remoteAddress: '%?a',
    remotePort: '%?{peer}p',
  }),
  res: serializedAs('res', { statusCode: '%?>s' }),
  responseTime: '%?{decimal_ms}T',
  aborted: '%?{aborted}X',
  err: serializedAs('err', {
    type: '%?{type}E',
    message: '%?E',
    stack: '%?{stack}E',
    code: '%?{code}E',
  }),
  msg: SUMMARY,
})

/** The fields of each JSON nickname. Spread a table into a format to add or replace fields. */
export const fields = Object.freeze({ json, ecs, gcp, otel, pino })
