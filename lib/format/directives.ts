// The table of directives. To add one, add an entry here and a row to docs/directives.md.

import { threadId } from 'node:worker_threads'
import { appValue, lowerCase, toBytes, type Bytes } from '../bytes'
import { callApp, type AppFunction } from '../record/app-function'
import type { Exchange } from '../record/exchange'
import { findCookie, findHeader, listHeaders, type Rewrite } from '../record/headers'
import { decodedPath, query } from '../record/url'
import type { Directive, Entry, Table } from './directive'
import type { Value } from './escape'
import { timeDirective } from './time'

/** Chooses by argument, in any case. Like Apache, it logs an argument that it does not know. */
function oneOf (choices: Record<string, Directive>): Entry {
  return (argument) => Object.hasOwn(choices, argument.toLowerCase()) ? choices[argument.toLowerCase()]! : { read: () => toBytes(argument) }
}

function header (read: (exchange: Exchange, name: string, hide: Rewrite | undefined) => Value): Entry {
  return (argument, redaction) => {
    const name = argument.toLowerCase()
    const hide = redaction.header(name)
    return { read: (exchange) => read(exchange, name, hide) }
  }
}

function urlPart (part: (url: Bytes) => Value): Directive['read'] {
  return (exchange, original) => {
    const url = exchange.url(original)
    return url === undefined ? undefined : part(url)
  }
}

function tlsFact (name: string | undefined): Directive {
  if (name === 'HTTPS') return { read: (exchange) => exchange.connection.encrypted ? 'on' : 'off' }
  return { needs: ['tls'], read: (exchange) => appValue(exchange.connection.tls?.get(name ?? '')) }
}

function bytesInAndOut ({ outcome }: Exchange): Value {
  if (outcome?.bytesIn === undefined || outcome.bytesOut === undefined) return undefined
  return outcome.bytesIn + outcome.bytesOut
}

const TLS_ALIASES = new Map([['version', 'SSL_PROTOCOL'], ['cipher', 'SSL_CIPHER']])

const address: Entry = (argument, redaction) => ({
  hide: redaction.address,
  read: argument === 'c' ? (exchange) => exchange.connection.peerAddress : (exchange) => exchange.clientAddress
})
const duration = (show: (microseconds: number) => Value): Directive => ({
  original: true,
  needs: ['clock'],
  read: ({ microseconds }) => microseconds === undefined ? undefined : show(microseconds)
})
const whole = (unit: number): Directive => duration((microseconds) => Math.floor(microseconds / unit))
const canonicalPort: Directive = { needs: ['localAddress'], read: (exchange) => exchange.canonicalPort }
const processId: Directive = { read: () => process.pid }

export const DIRECTIVES: Table = new Map(Object.entries<Entry>({
  a: address,
  A: { needs: ['localAddress'], read: (exchange) => exchange.connection.localAddress },
  b: { needs: ['bodyBytes'], read: (exchange) => exchange.outcome?.bodyBytes || undefined },
  B: { needs: ['bodyBytes'], read: (exchange) => exchange.outcome?.bodyBytes },
  c: (name) => tlsFact(TLS_ALIASES.get(name)),
  C: (argument, redaction) => {
    const name = lowerCase(toBytes(argument))
    return { hide: redaction.cookie(argument), read: (exchange) => findCookie(exchange.requestHeader('cookie'), name) }
  },
  D: whole(1),
  e: (name, redaction) => ({
    hide: redaction.url,
    read: name.toUpperCase() === 'UNIQUE_ID'
      ? (exchange, original) => exchange.lookUp('env', name, original) ?? appValue(exchange.served?.request.id)
      : (exchange, original) => exchange.lookUp('env', name, original)
  }),
  f: { needs: ['file'], read: (exchange) => exchange.filename },
  h: address,
  H: (argument) => ({
    read: argument === 'version' ? ({ message }) => message.httpVersion === '2.0' ? '2' : message.httpVersion : (exchange) => exchange.protocol
  }),
  i: header((exchange, name, hide) => exchange.requestHeader(name, hide)),
  I: { needs: ['wireBytes'], read: (exchange) => exchange.outcome?.bytesIn },
  k: { read: (exchange) => exchange.earlierRequests },
  l: { read: (exchange) => appValue(exchange.details?.logname) },
  L: (argument) => ({ read: (exchange) => argument === 'c' ? undefined : exchange.errorLogId }),
  m: { read: (exchange) => exchange.method },
  n: (name, redaction) => ({ hide: redaction.url, read: (exchange, original) => exchange.lookUp('notes', name, original) }),
  o: header((exchange, name, hide) => {
    const value = findHeader(exchange.responseHeaders, name, hide)
    // Apache leaves out the type's parameters.
    return name === 'content-type' ? value?.split(';', 1)[0]!.trimEnd() : value
  }),
  O: { needs: ['wireBytes', 'bodyBytes'], read: (exchange) => exchange.outcome?.bytesOut },
  p: oneOf({
    '': canonicalPort,
    canonical: canonicalPort,
    local: { needs: ['localAddress'], read: (exchange) => exchange.connection.localPort },
    remote: { read: (exchange) => exchange.connection.peerPort }
  }),
  P: oneOf({ '': processId, pid: processId, tid: { read: () => threadId }, hextid: { read: () => threadId.toString(16) } }),
  q: (argument, { url: hide }) => argument === 'bare'
    ? { hide: hide && ((bare) => hide(`?${bare}`).slice(1)), read: urlPart((url) => query(url).slice(1) || undefined) }
    : { hide, read: (exchange, original) => query(exchange.url(original) ?? '') },
  r: (_, { url: hide }) => ({
    original: true,
    hide: hide && ((line) => line.replace(/^.*?(?= HTTP\/\d\.\d$|$)/s, hide)),
    read: (exchange) => exchange.requestLine
  }),
  R: { read: (exchange) => appValue(exchange.served?.routePattern) },
  s: { original: true, read: (exchange, original) => exchange.status(original) },
  S: { needs: ['wireBytes', 'bodyBytes'], read: bytesInAndOut },
  t: timeDirective,
  T: oneOf({
    '': whole(1e6),
    s: whole(1e6),
    ms: whole(1e3),
    us: whole(1),
    decimal: duration((microseconds) => microseconds / 1e6)
  }),
  u: { render: 'user', read: (exchange, original) => exchange.user(original) },
  U: { original: true, read: urlPart(decodedPath) },
  v: { read: (exchange) => exchange.host.name },
  V: { read: (exchange) => exchange.self.name },
  x: (name) => tlsFact(name.toUpperCase()),
  X: { needs: ['bodyBytes'], read: (exchange) => exchange.outcome?.connection },
  '^ti': header((exchange, name, hide) => findHeader(exchange.message.rawTrailers ?? [], name, hide)),
  '^to': header((exchange, name, hide) => findHeader(listHeaders(exchange.outcome?.trailers), name, hide))
}))

/** For CookieLog, whose note falls back to the request's header. */
export const COOKIE_LOG_DIRECTIVES: Table = new Map(DIRECTIVES).set('n', (name) => ({
  read: (exchange) => exchange.lookUp('notes', name) ?? exchange.requestHeader('cookie')
}))

export function customDirective (read: AppFunction, where: string): Entry {
  return (argument, redaction) => ({
    needs: ['asyncContext'],
    hide: redaction.url,
    read: (exchange) => {
      const value = callApp(exchange, read, where, undefined, argument)
      if (typeof value !== 'number') return appValue(value)
      return Number.isFinite(value) ? value : undefined
    }
  })
}
