// The variables of a request, under Apache's names. Conditions and `%{name}x` both use this table.

import { valueToBytes, type Bytes } from '../text/bytes'
import type { Exchange } from './exchange'
import { findHeader } from './headers'
import type { Dependency, Need } from './needs'
import { decodedPath, normalizedPath, queryString, rawPath } from './url'

/**
 * The point in a request's life at which a variable is read.
 *
 * - `rule`: on arrival, before the path is decoded.
 * - `location`: right after that, inside a <Location>.
 * - `immediate`: for a line that is written on arrival.
 * - `end`: after the response.
 */
export type Stage = 'rule' | 'location' | 'immediate' | 'end'

export interface Variable {
  read: (exchange: Exchange, stage: Stage) => Bytes | number | undefined
  needs?: Need
  reads?: Dependency[]
  /** The value depends on the response, so it is not known when the request arrives. */
  needsResponse?: true
}

/** What a value is made from. A format needs this to redact the value, or to choose the time. */
type VariableSource =
  | { kind: 'clientAddress' }
  | { kind: 'user' }
  | { kind: 'requestLine' }
  | { kind: 'header'; name: string }
  | { kind: 'url'; extract: (url: Bytes) => Bytes }
  | { kind: 'time'; format: (date: Date) => string }

export interface RequestVariable extends Variable {
  /** By default, both conditions and formats can use the variable. */
  onlyIn?: 'conditions' | 'formats'
  source?: VariableSource
  /** Replaces `reads` when a format uses the variable. */
  readsInFormat?: Dependency[]
}

const conditionsOnly = (variable: Variable): RequestVariable => ({
  ...variable,
  onlyIn: 'conditions',
})
const formatsOnly = (variable: Variable): RequestVariable => ({ ...variable, onlyIn: 'formats' })

function header(name: string): RequestVariable {
  return {
    source: { kind: 'header', name },
    reads: [`in:${name}`],
    read: (exchange) => exchange.requestHeader(name),
  }
}

function onOrOff(isOn: (exchange: Exchange) => boolean | undefined): Variable {
  return { read: (exchange) => (isOn(exchange) ? 'on' : 'off') }
}

function clientAddress(reads: Dependency[]): RequestVariable {
  return { source: { kind: 'clientAddress' }, reads, read: (exchange) => exchange.clientAddress }
}

function time(format: (date: Date) => string): RequestVariable {
  return { source: { kind: 'time', format }, read: () => format(new Date(Date.now())) }
}

const twoDigits = (value: number): string => String(value).padStart(2, '0')
const year = (date: Date): string => twoDigits(date.getFullYear())
const month = (date: Date): string => twoDigits(date.getMonth() + 1)
const day = (date: Date): string => twoDigits(date.getDate())
const hour = (date: Date): string => twoDigits(date.getHours())
const minute = (date: Date): string => twoDigits(date.getMinutes())
const second = (date: Date): string => twoDigits(date.getSeconds())
const timestamp = (date: Date): string =>
  year(date) + month(date) + day(date) + hour(date) + minute(date) + second(date)

/** Apache runs its rules before it rewrites the URL, so rules see the original URL. */
function urlAt(exchange: Exchange, stage: Stage): Bytes | undefined {
  const isBeforeRewrite = stage === 'rule' || stage === 'location'
  return exchange.url(isBeforeRewrite)
}

const path: RequestVariable = {
  source: { kind: 'url', extract: decodedPath },
  read(exchange, stage) {
    const url = urlAt(exchange, stage)
    if (!url) return url
    // Apache runs the rules outside a <Location> before it decodes the path.
    if (stage === 'rule') return rawPath(url)
    return stage === 'location' ? normalizedPath(url) : decodedPath(url)
  },
}

const withoutQuestionMark = (url: Bytes): Bytes => queryString(url).slice(1)
const queryStringVariable: RequestVariable = {
  source: { kind: 'url', extract: withoutQuestionMark },
  read: (exchange, stage) => withoutQuestionMark(urlAt(exchange, stage) ?? ''),
}

const contentType: Variable = {
  needsResponse: true,
  reads: ['out:content-type'],
  read: (exchange) => findHeader(exchange.responseHeaders, 'content-type'),
}
const filename: Variable = {
  needsResponse: true,
  needs: 'file',
  read: (exchange) => exchange.filename,
}
const status: Variable = {
  needsResponse: true,
  read: (exchange) => exchange.outcome?.status ?? 200,
}
const localAddress: Variable = {
  needs: 'localAddress',
  read: (exchange) => exchange.connection.localAddress,
}

const BY_NAME: Record<string, RequestVariable> = {
  CONN_REMOTE_ADDR: conditionsOnly({ read: (exchange) => exchange.connection.peer?.text }),
  CONTENT_TYPE: conditionsOnly(contentType),
  DOCUMENT_URI: conditionsOnly(path),
  HTTP_ACCEPT: header('accept'),
  HTTP_COOKIE: header('cookie'),
  HTTP_FORWARDED: header('forwarded'),
  HTTP_HOST: header('host'),
  HTTP_PROXY_CONNECTION: header('proxy-connection'),
  HTTP_REFERER: header('referer'),
  HTTP_USER_AGENT: header('user-agent'),
  HTTP2: conditionsOnly(onOrOff((exchange) => exchange.rawRequest.httpVersion === '2.0')),
  HTTPS: onOrOff((exchange) => exchange.connection.encrypted),
  IPV6: conditionsOnly(onOrOff((exchange) => exchange.connection.peer?.ipv6 !== undefined)),
  IS_SUBREQ: formatsOnly({ read: () => 'false' }),
  QUERY_STRING: queryStringVariable,
  REMOTE_ADDR: clientAddress(['client']),
  REMOTE_HOST: clientAddress(['client', 'hostname']),
  REMOTE_IDENT: { reads: ['ident'], read: (exchange) => valueToBytes(exchange.details?.logname) },
  REMOTE_PORT: conditionsOnly({ read: (exchange) => exchange.clientPort }),
  REMOTE_USER: { source: { kind: 'user' }, read: (exchange) => exchange.user(false) },
  REQUEST_FILENAME: filename,
  REQUEST_LOG_ID: conditionsOnly({ read: (exchange) => exchange.errorLogId }),
  REQUEST_METHOD: { read: (exchange) => exchange.method },
  REQUEST_SCHEME: { read: (exchange) => (exchange.connection.encrypted ? 'https' : 'http') },
  REQUEST_STATUS: conditionsOnly(status),
  REQUEST_URI: path,
  SCRIPT_FILENAME: formatsOnly(filename),
  SERVER_ADDR: conditionsOnly(localAddress),
  SERVER_NAME: { reads: ['server'], read: (exchange) => exchange.serverIdentity.name },
  SERVER_PORT: {
    needs: 'localAddress',
    readsInFormat: ['server'],
    read: (exchange) => exchange.serverIdentity.port,
  },
  SERVER_PROTOCOL: { read: (exchange) => exchange.protocol },
  THE_REQUEST: { source: { kind: 'requestLine' }, read: (exchange) => exchange.requestLine },
  TIME: time(timestamp),
  TIME_YEAR: time(year),
  TIME_MON: time(month),
  TIME_DAY: time(day),
  TIME_HOUR: time(hour),
  TIME_MIN: time(minute),
  TIME_SEC: time(second),
  TIME_WDAY: time((date) => String(date.getDay())),
}

function variablesFor(consumer: 'conditions' | 'formats'): ReadonlyMap<string, RequestVariable> {
  const all = Object.entries(BY_NAME)
  return new Map(all.filter(([, { onlyIn }]) => onlyIn === undefined || onlyIn === consumer))
}

/** The variables that `expr` and `setEnvIf` rules can read. */
export const CONDITION_VARIABLES: ReadonlyMap<string, Variable> = variablesFor('conditions')

/** The variables that `%{name}x` can log. */
export const FORMAT_VARIABLES = variablesFor('formats')
