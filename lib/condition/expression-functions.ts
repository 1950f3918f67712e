// The functions and operators that an expression can use.

import { createHash } from 'node:crypto'
import { valueToBytes, lowerCase, percentDecode, upperCase, type Bytes } from '../text/bytes'
import type { Exchange } from '../exchange/exchange'
import { findHeader } from '../exchange/headers'
import { memoizeLongText } from '../text/memoize'

const table = <T>(entries: Record<string, T>): ReadonlyMap<string, T> =>
  new Map(Object.entries(entries))

export interface StringFunction {
  call: (exchange: Exchange, argument: Bytes) => Bytes | undefined
  /** The kinds of `Dependency` that the argument names. For `req('Host')`, the kind is `in`. */
  reads?: string[]
  /** The result is not known when the request arrives. */
  needsResponse?: true
}

const requestHeader: StringFunction = {
  reads: ['in'],
  call: (exchange, name) => exchange.requestHeader(name.toLowerCase()),
}

/** `convert` must depend only on its text, because its result is cached for all rules. */
function textFunction(convert: (text: Bytes) => Bytes): StringFunction {
  const memoized = memoizeLongText(convert)
  return { call: (_, text) => memoized(text) }
}

const hash = (algorithm: string): StringFunction =>
  textFunction((text) => createHash(algorithm).update(text, 'latin1').digest('hex'))

const processVariable = (name: string): Bytes | undefined =>
  Object.hasOwn(process.env, name) ? valueToBytes(process.env[name]) : undefined

function escapePath(text: Bytes): Bytes {
  return text.replace(
    /[^\w!$&'()*+,./:;=@~-]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`,
  )
}

/** An escaped slash stays escaped. An invalid escape or `%00` makes the result empty. */
function unescapePath(text: Bytes): Bytes {
  return /%(?![\da-f]{2})|%00/i.test(text) ? '' : text.replace(/%(?!2f)../gi, percentDecode)
}

/** Decodes up to the first character that is not Base64, and cuts the result at a zero byte. */
function fromBase64(text: Bytes): Bytes {
  const valid = text.replace(/[^a-z\d+/].*/is, '')
  const decoded = Buffer.from(valid, 'base64').toString('latin1')
  return decoded.replace(/\0.*/s, '')
}

export const FUNCTIONS = table<StringFunction>({
  base64: textFunction((text) => Buffer.from(text, 'latin1').toString('base64')),
  env: {
    reads: ['note', 'env'],
    call: (exchange, name) =>
      exchange.lookUp('notes', name) ?? exchange.lookUp('env', name) ?? processVariable(name),
  },
  escape: textFunction(escapePath),
  http: requestHeader,
  md5: hash('md5'),
  note: { reads: ['note'], call: (exchange, name) => exchange.lookUp('notes', name) },
  osenv: { call: (_, name) => processVariable(name) },
  req: requestHeader,
  req_novary: requestHeader,
  reqenv: { reads: ['env'], call: (exchange, name) => exchange.lookUp('env', name) },
  resp: {
    reads: ['out'],
    needsResponse: true,
    call: (exchange, name) => findHeader(exchange.responseHeaders, name.toLowerCase()),
  },
  sha1: hash('sha1'),
  tolower: textFunction(lowerCase),
  toupper: textFunction(upperCase),
  unbase64: textFunction(fromBase64),
  unescape: textFunction(unescapePath),
})

export const UNARY_OPERATORS = table<(value: Bytes) => boolean>({
  '-n': (value) => value !== '',
  '-z': (value) => value === '',
  '-T': (value) => !/^(|0|off|false|no)$/i.test(value),
})

/** Reads a number as C does: the leading digits, or 0 if there are none. */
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
  ge: (left, right) => integer(left) >= integer(right),
})
