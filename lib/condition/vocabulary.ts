// The variables, functions and operators of expressions.

import { appValue, lowerCase, upperCase, type Bytes } from '../bytes'
import type { Exchange } from '../record/exchange'
import { findHeader } from '../record/headers'
import type { Need } from '../record/needs'
import { decodedPath, query, rawPath } from '../record/url'

export interface Variable {
  read: (exchange: Exchange) => Bytes | number | undefined
  needs?: Need
}

const table = <T>(entries: Record<string, T>): ReadonlyMap<string, T> => new Map(Object.entries(entries))
const header = (name: string): Variable => ({ read: (exchange) => exchange.requestHeader(name) })
const onOff = (holds: (exchange: Exchange) => boolean | undefined): Variable => ({ read: (exchange) => holds(exchange) ? 'on' : 'off' })

/** Apache runs its rules before it decodes or rewrites the path. */
const path: Variable = {
  read (exchange) {
    const inRule = exchange.outcome === undefined
    const url = exchange.url(inRule)
    return url && (inRule ? rawPath(url) : decodedPath(url))
  }
}
const clientAddress: Variable = { read: (exchange) => exchange.clientAddress }

export const VARIABLES = table<Variable>({
  CONN_REMOTE_ADDR: { read: (exchange) => exchange.connection.peerAddress },
  CONTENT_TYPE: { read: (exchange) => findHeader(exchange.responseHeaders, 'content-type') },
  DOCUMENT_URI: path,
  HTTP_ACCEPT: header('accept'),
  HTTP_COOKIE: header('cookie'),
  HTTP_FORWARDED: header('forwarded'),
  HTTP_HOST: header('host'),
  HTTP_PROXY_CONNECTION: header('proxy-connection'),
  HTTP_REFERER: header('referer'),
  HTTP_USER_AGENT: header('user-agent'),
  HTTP2: onOff((exchange) => exchange.message.httpVersion === '2.0'),
  HTTPS: onOff((exchange) => exchange.connection.encrypted),
  IPV6: onOff((exchange) => exchange.connection.peerAddress?.includes(':')),
  QUERY_STRING: { read: (exchange) => query(exchange.url(exchange.outcome === undefined) ?? '').slice(1) },
  REMOTE_ADDR: clientAddress,
  REMOTE_HOST: clientAddress,
  REMOTE_IDENT: { read: (exchange) => appValue(exchange.details?.logname) },
  REMOTE_PORT: { read: (exchange) => exchange.connection.peerPort },
  REMOTE_USER: { read: (exchange) => exchange.user(false) },
  REQUEST_FILENAME: { needs: 'file', read: (exchange) => exchange.filename },
  REQUEST_LOG_ID: { read: (exchange) => exchange.errorLogId },
  REQUEST_METHOD: { read: (exchange) => exchange.method },
  REQUEST_SCHEME: { read: (exchange) => exchange.connection.encrypted ? 'https' : 'http' },
  REQUEST_STATUS: { read: (exchange) => exchange.outcome?.status ?? 200 },
  REQUEST_URI: path,
  SERVER_ADDR: { needs: 'localAddress', read: (exchange) => exchange.connection.localAddress },
  SERVER_NAME: { read: (exchange) => exchange.self.name },
  SERVER_PORT: { needs: 'localAddress', read: (exchange) => exchange.self.port },
  SERVER_PROTOCOL: { read: (exchange) => exchange.protocol },
  THE_REQUEST: { read: (exchange) => exchange.requestLine }
})

type StringFunction = (exchange: Exchange, argument: Bytes) => Bytes | undefined
const requestHeader: StringFunction = (exchange, name) => exchange.requestHeader(name.toLowerCase())

export const FUNCTIONS = table<StringFunction>({
  http: requestHeader,
  note: (exchange, name) => exchange.lookUp('notes', name),
  req: requestHeader,
  reqenv: (exchange, name) => exchange.lookUp('env', name),
  resp: (exchange, name) => findHeader(exchange.responseHeaders, name.toLowerCase()),
  tolower: (_, text) => lowerCase(text),
  toupper: (_, text) => upperCase(text)
})

export const UNARY = table<(value: Bytes) => boolean>({
  '-n': (value) => value !== '',
  '-z': (value) => value === '',
  '-T': (value) => !/^(|0|off|false|no)$/i.test(value)
})

/** As C reads a number: whatever digits come first, else 0. */
const integer = (text: Bytes): number => parseInt(text, 10) || 0

export const COMPARISONS = table<(left: Bytes, right: Bytes) => boolean>({
  '==': (left, right) => left === right,
  '=': (left, right) => left === right,
  '!=': (left, right) => left !== right,
  '<': (left, right) => left < right,
  '<=': (left, right) => left <= right,
  '>': (left, right) => left > right,
  '>=': (left, right) => left >= right,
  eq: (left, right) => integer(left) === integer(right),
  ne: (left, right) => integer(left) !== integer(right),
  lt: (left, right) => integer(left) < integer(right),
  le: (left, right) => integer(left) <= integer(right),
  gt: (left, right) => integer(left) > integer(right),
  ge: (left, right) => integer(left) >= integer(right)
})
