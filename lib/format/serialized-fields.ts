// The fields `req`, `res` and `err` of `fields.pino`, in a record for `requestLog`. The app's
// serializers make their values, as in Fastify's own records. The log's redaction comes after that.

import { messageOf } from '../errors/errors'
import { copyError, errorType } from '../errors/thrown'
import type { Exchange } from '../record/exchange'
import { serializeReply, serializeRequest, trySerializer } from '../record/serialized'
import type { Serialized } from '../record/types'
import { reportUserError } from '../record/user-function'
import { serializersOf } from '../runtime/pino'
import { toBytes, toTextLeniently, type Bytes } from '../text/bytes'
import type { Compilation } from './compilation'
import { jsonRedactor } from './custom'
import { limitMessage, limitStack, MAX_ERROR_TEXT_BYTES } from './error-limits'
import { fields } from './fields'
import { PLAIN_DATA } from './json-output'
import { JsonValueWriter, type JsonRedactor } from './json-value'
import type { JsonField, JsonFormat } from './nicknames'
import { compileObject, definedFields, type FieldPosition, type FieldReader } from './record-fields'

type SerializedReader = (exchange: Exchange, logger: object) => unknown

/** `unserialized` reads the table's own fields, for a logger that has no such serializer. */
type ReaderFactory = (
  unserialized: FieldReader,
  compilation: Compilation,
  position: FieldPosition,
) => SerializedReader

/** Room for the messages and stacks of several errors, which have limits of their own. */
const MAX_COPY_BYTES = 1024 * 1024
const MAX_MEMBER_DEPTH = 4

/** `req` if the serializer throws. It lacks the query, which the serializer may exist to remove. */
const FALLBACK_REQUEST = { ...fields.pino.req, url: '%?{raw}U' }

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/**
 * Returns undefined unless the field is one of the three, or a spread copy of one. The members that
 * a copy adds or replaces are put on top of the serializer's result.
 */
export function compileSerializedField(
  key: string,
  field: JsonField,
  position: FieldPosition,
  compilation: Compilation,
): SerializedReader | undefined {
  if (key !== 'req' && key !== 'res' && key !== 'err') return undefined
  const table: JsonFormat = fields.pino[key]
  if (!isObject(field) || !Object.keys(table).every((name) => name in field)) return undefined

  const createReader = { req: requestReader, res: replyReader, err: errorReader }[key]
  const read = createReader(compileObject(table, position, compilation), compilation, position)
  const added = definedFields(field as JsonFormat).filter(([name, value]) => value !== table[name])
  if (added.length === 0) return read

  const readAdded = compileObject(Object.fromEntries(added), position, compilation)
  return (exchange, logger) => {
    const value = read(exchange, logger)
    const members = readAdded(exchange)
    return isObject(value) ? { ...value, ...members } : (value ?? members)
  }
}

const requestReader: ReaderFactory = (unserialized, compilation, position) => {
  // The client's address depends on the virtual host.
  compilation.addNeeds(['serializedRequest', 'hostOnArrival', 'error'])
  const fallback = compileObject(FALLBACK_REQUEST, position, compilation)
  const { redaction, maxValueLength } = compilation
  return (exchange, logger) => {
    const result = savedRequest(exchange) ?? serializeRequest(exchange, logger)
    if (result === undefined) return unserialized(exchange)
    if ('failure' in result) {
      reportFailure(exchange, 'req', result.failure)
      return fallback(exchange)
    }
    const value = redaction.isActive
      ? redactRequest(result.value, exchange, compilation)
      : result.value
    return maxValueLength === undefined ? value : plainCopy(value, position, compilation)
  }
}

function savedRequest({ routed, outcome }: Exchange): Serialized | undefined {
  const hasErrorRecord = outcome !== undefined && outcome.status >= 500
  return (hasErrorRecord ? routed?.serializedOnError : undefined) ?? routed?.serializedOnArrival
}

function redactRequest(request: unknown, exchange: Exchange, { redaction }: Compilation): unknown {
  if (!isObject(request)) return request
  const copy = { ...request }
  const { url, remoteAddress } = copy
  if (typeof url === 'string') copy.url = redaction.requestUrls?.redact(exchange, url) ?? url
  if (typeof remoteAddress === 'string') {
    copy.remoteAddress = redaction.address?.(remoteAddress) ?? remoteAddress
  }
  return copy
}

const replyReader: ReaderFactory = (unserialized) => (exchange, logger) => {
  const { outcome } = exchange
  const result = outcome && serializeReply(exchange, outcome.status, logger)
  if (result !== undefined && 'value' in result) return result.value
  if (result !== undefined) reportFailure(exchange, 'res', result.failure)
  return unserialized(exchange)
}

const errorReader: ReaderFactory = (unserialized, compilation, position) => {
  const { redaction, maxValueLength } = compilation
  return (exchange, logger) => {
    if (exchange.error === undefined) return undefined
    const serializer = serializersOf(logger)?.err
    if (serializer === undefined) return unserialized(exchange)
    const value = serializeError(exchange, serializer)
    const redactor = redaction.isActive ? jsonRedactor(value, redaction, exchange) : undefined
    const needsCopy = redactor !== undefined || maxValueLength !== undefined
    return withLimits(needsCopy ? plainCopy(value, position, compilation, redactor) : value)
  }
}

function serializeError(exchange: Exchange, serializer: (error: unknown) => unknown): unknown {
  const { error } = exchange
  // The error of Node's HTTP parser contains the bytes of the request, with all its secrets.
  const hasRequestBytes = isObject(error) && Object.hasOwn(error, 'rawPacket')
  const result = trySerializer(serializer, hasRequestBytes ? copyError(error) : error)
  if ('value' in result) return result.value
  reportFailure(exchange, 'err', result.failure)
  // pino's serializer throws for a frozen error, a getter that throws, or a cycle of members.
  const retried = trySerializer(serializer, copyError(error))
  // The message is left out, because the serializer may exist to remove it.
  return 'value' in retried ? retried.value : { type: errorType(error) }
}

/** Applies the limits of `%E` to the result of pino's serializer. */
function withLimits(error: unknown, depth = 0): unknown {
  if (!isObject(error)) return error
  const { message, stack, aggregateErrors: members } = error
  const limited = { ...error }
  if (typeof message === 'string') limited.message = limitText(message, limitMessage)
  if (typeof stack === 'string') limited.stack = limitText(stack, limitStack)
  if (Array.isArray(members) && depth < MAX_MEMBER_DEPTH) {
    limited.aggregateErrors = members.map((member) => withLimits(member, depth + 1))
  }
  return limited
}

function limitText(text: string, limit: (bytes: Bytes) => Bytes): string {
  return Buffer.byteLength(text) <= MAX_ERROR_TEXT_BYTES
    ? text
    : toTextLeniently(limit(toBytes(text)))
}

/** Returns a copy in which each string is redacted and cut. */
function plainCopy(
  value: unknown,
  { keys }: FieldPosition,
  { maxValueLength }: Compilation,
  redactor?: JsonRedactor,
): unknown {
  const options = { keys, omitNull: false, maxValueLength, maxBytes: MAX_COPY_BYTES }
  return new JsonValueWriter(PLAIN_DATA, options, redactor).write(value)
}

function reportFailure(exchange: Exchange, key: string, failure: unknown): void {
  // The serializer was written for Fastify's objects, and a refused request has only stand-ins.
  if (exchange.routed === undefined) return
  const problem = `threw, so the record has less in ${key}: ${messageOf(failure)}`
  reportUserError(exchange, `the logger's ${key} serializer`, problem, failure)
}
