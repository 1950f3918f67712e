// The table of directives. To add a directive, add it here and add a row to docs/directives.md.

import type { Exchange } from '../../exchange/exchange'
import { requestedScheme } from '../../exchange/origin'
import { currentThread } from '../../runtime/thread'
import { valueToBytes } from '../../text/bytes'
import { addressDirective } from './address'
import { byArgument, byArgumentOrText } from './arguments'
import type { Directive, DirectiveDefinition, DirectiveFactory, DirectiveTable } from './types'
import { errorDirective, noteOrErrorDirective } from './error'
import type { Value } from '../values/escape'
import {
  cookieDirective,
  requestHeaderDirective,
  requestTrailerDirective,
  responseHeaderDirective,
  responseTrailerDirective,
} from './headers'
import { idDirective } from './ids'
import { fullUrlDirective, hostDirective, requestedPort } from './origin'
import { statusDirective } from './status'
import { timeDirective } from './time'
import { pathDirective, queryDirective, requestLineDirective } from './url'
import {
  envDirective,
  serverVariableDirective,
  tlsAliasDirective,
  userDirective,
} from './variables'

/** The methods that OpenTelemetry's conventions call known. */
const KNOWN_METHODS = new Set<string | undefined>(
  'GET HEAD POST PUT DELETE CONNECT OPTIONS TRACE PATCH QUERY'.split(' '),
)

/** Lets a factory that has its own variants serve as one variant of `byArgument`. */
function withArgument(factory: DirectiveFactory, argument: string): DirectiveFactory {
  return (_argument, redaction, usage) => factory(argument, redaction, usage)
}

function duration(convert: (microseconds: number) => Value): Directive {
  function read({ durationMicroseconds }: Exchange): Value {
    return durationMicroseconds === undefined ? undefined : convert(durationMicroseconds)
  }
  return { original: true, needs: ['clock'], read }
}

function connectionState(read: Directive['read']): Directive {
  return { needs: ['bodyBytes'], shows: ['abort'], read }
}

function httpVersion({ rawRequest }: Exchange): Value {
  return rawRequest.httpVersion === '2.0' ? '2' : rawRequest.httpVersion
}

function bytesTransferred({ outcome }: Exchange): Value {
  if (outcome?.bytesIn === undefined || outcome.bytesOut === undefined) return undefined
  return outcome.bytesIn + outcome.bytesOut
}

/** In httpd.conf text, as in Apache, `%^FB` has a value only after `LogIOTrackTTFB On`. */
const timeToFirstByte: DirectiveFactory = (_argument, _redaction, { inConfig }) => ({
  needs: ['clock', 'firstByte'],
  reads: inConfig ? ['ttfb'] : [],
  read(exchange) {
    const isEnabled = !inConfig || exchange.tracksFirstByte
    return isEnabled ? exchange.microsecondsToFirstByte : undefined
  },
})

const wholeSeconds = duration((microseconds) => Math.floor(microseconds / 1e6))
const wholeMilliseconds = duration((microseconds) => Math.floor(microseconds / 1e3))
const wholeMicroseconds = duration((microseconds) => microseconds)
const decimalMilliseconds: Directive = {
  ...duration((microseconds) => microseconds / 1e3),
  decimals: 3,
}
const nanoseconds: Directive = {
  original: true,
  needs: ['clock'],
  read: ({ outcome, startClock }) => outcome && Math.floor((outcome.endClock - startClock) * 1e6),
}
const requestLine: DirectiveFactory = (_argument, redaction) => ({
  ...requestLineDirective(redaction),
  original: true,
})
const processId: Directive = { read: () => process.pid }
const canonicalPort: Directive = {
  needs: ['localAddress'],
  reads: ['server'],
  read: (exchange) => exchange.canonicalPort,
}

const BY_LETTER: Record<string, DirectiveDefinition> = {
  a: addressDirective([]),
  A: { needs: ['localAddress'], read: (exchange) => exchange.connection.localAddress },
  b: { needs: ['bodyBytes'], read: (exchange) => exchange.outcome?.bodyBytes || undefined },
  B: { needs: ['bodyBytes'], read: (exchange) => exchange.outcome?.bodyBytes },
  c: byArgument({
    '': tlsAliasDirective(''),
    version: tlsAliasDirective('version'),
    cipher: tlsAliasDirective('cipher'),
    // These are valid in mod_ssl, and have no value here.
    subjectdn: tlsAliasDirective('subjectdn'),
    clientcert: tlsAliasDirective('clientcert'),
    issuerdn: tlsAliasDirective('issuerdn'),
    cacert: tlsAliasDirective('cacert'),
    errcode: tlsAliasDirective('errcode'),
    errstr: tlsAliasDirective('errstr'),
  }),
  C: cookieDirective,
  D: wholeMicroseconds,
  e: envDirective,
  E: errorDirective,
  f: { needs: ['file'], read: (exchange) => exchange.filename },
  h: addressDirective(['hostname']),
  H: byArgument({
    '': { read: (exchange) => exchange.protocol },
    version: { read: httpVersion },
    short: { read: (exchange) => exchange.protocol && `HTTP/${httpVersion(exchange)}` },
    scheme: { read: requestedScheme },
  }),
  i: requestHeaderDirective,
  I: { needs: ['wireBytes'], read: (exchange) => exchange.outcome?.bytesIn },
  k: { read: (exchange) => exchange.earlierRequests },
  l: { reads: ['ident'], read: (exchange) => valueToBytes(exchange.details?.logname) },
  L: idDirective,
  m: byArgument({
    '': { read: (exchange) => exchange.method },
    known: { read: ({ method }) => (KNOWN_METHODS.has(method) ? method : '_OTHER') },
    unknown: { read: ({ method }) => (KNOWN_METHODS.has(method) ? undefined : method) },
  }),
  n: noteOrErrorDirective,
  o: responseHeaderDirective,
  O: { needs: ['wireBytes', 'bodyBytes'], read: (exchange) => exchange.outcome?.bytesOut },
  p: byArgumentOrText({
    '': canonicalPort,
    canonical: canonicalPort,
    local: { needs: ['localAddress'], read: (exchange) => exchange.connection.localPort },
    remote: { read: (exchange) => exchange.clientPort },
    peer: { read: (exchange) => exchange.connection.peerPort },
    requested: requestedPort,
  }),
  P: byArgumentOrText({
    '': processId,
    pid: processId,
    tid: { read: () => currentThread().threadId },
    hextid: { read: () => currentThread().threadId.toString(16) },
  }),
  q: byArgument({
    '': queryDirective,
    bare: withArgument(queryDirective, 'bare'),
    component: withArgument(queryDirective, 'component'),
  }),
  r: byArgument({ '': requestLine }),
  R: { read: (exchange) => valueToBytes(exchange.routed?.routePattern) },
  s: statusDirective,
  S: { needs: ['wireBytes', 'bodyBytes'], read: bytesTransferred },
  t: timeDirective,
  T: byArgumentOrText({
    '': wholeSeconds,
    s: wholeSeconds,
    ms: wholeMilliseconds,
    us: wholeMicroseconds,
    ns: nanoseconds,
    decimal: duration((microseconds) => microseconds / 1e6),
    decimal_ms: decimalMilliseconds,
  }),
  u: (_argument, redaction) => ({ ...userDirective(redaction), render: 'user' }),
  U: byArgument({
    '': pathDirective,
    raw: withArgument(pathDirective, 'raw'),
    full: fullUrlDirective,
  }),
  v: { reads: ['server'], read: (exchange) => exchange.virtualHost.name },
  V: hostDirective,
  x: serverVariableDirective,
  X: byArgument({
    '': connectionState((exchange) => exchange.outcome?.connectionStatus),
    aborted: connectionState((exchange) => exchange.isAborted || undefined),
  }),
  '^FB': byArgument({ '': timeToFirstByte }),
  '^ti': requestTrailerDirective,
  '^to': responseTrailerDirective,
}

/** A directive that is not a factory takes no argument, and warns if it is given one. */
export const DIRECTIVES: DirectiveTable = new Map(
  Object.entries(BY_LETTER).map(([letter, definition]) => {
    return [letter, typeof definition === 'function' ? definition : byArgument({ '': definition })]
  }),
)

/** `%M` in httpd.conf text, unless the app defines that letter. */
export const MOD_SECURITY_VARIABLE: Directive = {
  read: () => undefined,
  warning: {
    problem: '%M logs a variable of ModSecurity, which does not run here, so the value is always -',
    fix: 'Remove %M, or define M with the directives option.',
  },
}

const noteOrCookieHeader: DirectiveFactory = (name, redaction) => ({
  redact: redaction?.header('cookie'),
  read: (exchange) => exchange.lookUp('notes', name) ?? exchange.requestHeader('cookie'),
})

/** The table for CookieLog, where a missing note falls back to the request's Cookie header. */
export const COOKIE_LOG_DIRECTIVES: DirectiveTable = new Map([
  ...DIRECTIVES,
  ['n', noteOrCookieHeader],
])
