// The fields `req`, `res` and `err` of `fields.pino`, in a record for `requestLog`. The app's
// serializers make their values, as in Fastify's own records. The log's redaction comes after that.

import { messageOf } from '../errors/errors'
import { copyError, errorType } from '../errors/thrown'
import type { Exchange } from '../record/exchange'
import { serializeReply, serializeRequest, trySerializer } from '../record/serialized'
import type { Serialized } from '../record/types'
import { reportUserError } from '../record/user-function'
import { serializersOf } from '../runtime/pino'
import { toBytes, toTextLeniently } from '../text/bytes'
import type { Compilation } from './compilation'
import { jsonRedactor } from './custom'
import { cutValue } from './cut'
import { MAX_ERROR_TEXT_BYTES } from './error-limits'
import { escapeJson } from './escape'
import { fields } from './fields'
import { PLAIN_DATA } from './json-output'
import { JsonValueWriter } from './json-value'
import type { JsonField, JsonFormat } from './types'
import { compileObject, definedFields, type FieldPosition, type FieldReader } from './record-fields'

type SerializedReader = (exchange: Exchange, logger: object) => unknown

/** `readDefaults` reads the members in `fields.pino`, for a logger that has no such serializer. */
type ReaderFactory = (
  readDefaults: FieldReader,
  compilation: Compilation,
  position: FieldPosition,
) => SerializedReader

const MAX_AGGREGATE_DEPTH = 4

/** `req` if the serializer throws. It lacks the query, which the serializer may exist to remove. */
const FALLBACK_REQUEST = { ...fields.pino.req, url: '%?{raw}U' }

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/**
 * Returns undefined unless the field is one of the three, or a copy that keeps one of its members.
 * What a copy adds, replaces or removes is applied to the serializer's result.
 */
export function compileSerializedField(
  key: string,
  field: JsonField,
  position: FieldPosition,
  compilation: Compilation,
): SerializedReader | undefined {
  if ((key !== 'req' && key !== 'res' && key !== 'err') || !isObject(field)) return undefined
  const defaults: JsonFormat = fields.pino[key]
  const members = definedFields(field as JsonFormat)
  const changed = members.filter(([name, value]) => value !== defaults[name])
  if (changed.length === members.length) return undefined

  const createReader = { req: requestReader, res: replyReader, err: errorReader }[key]
  const read = createReader(compileObject(defaults, position, compilation), compilation, position)
  const removed = Object.keys(defaults).filter(
    (name) => Reflect.get(field, name) !== defaults[name],
  )
  if (changed.length + removed.length === 0) return read

  const readChanged = compileObject(Object.fromEntries(changed), position, compilation)
  return (exchange, logger) => {
    const value = read(exchange, logger)
    if (!isObject(value)) return value
    const copy = shallowCopy(value)
    for (const name of removed) delete copy[name]
    return Object.assign(copy, readChanged(exchange))
  }
}

/** A serializer's result may rely on `toJSON` to leave something out. */
function shallowCopy(value: Record<string, unknown>): Record<string, unknown> {
  return { ...(typeof value.toJSON === 'function' ? (value.toJSON() as object) : value) }
}

const requestReader: ReaderFactory = (readDefaults, compilation, position) => {
  // The client's address depends on the virtual host.
  compilation.addNeeds(['serializedRequest', 'hostOnArrival', 'error'])
  const readFallback = compileObject(FALLBACK_REQUEST, position, compilation)
  const changesText =
    compilation.redaction !== undefined || compilation.maxValueLength !== undefined
  return (exchange, logger) => {
    const result = savedRequest(exchange) ?? serializeRequest(exchange, logger)
    if (result === undefined) return readDefaults(exchange)
    if ('failure' in result) {
      reportFailure(exchange, 'req', result.failure)
      return readFallback(exchange)
    }
    const { value } = result
    return changesText && isObject(value) ? redactAndCut(value, exchange, compilation) : value
  }
}

function savedRequest({ routed, outcome }: Exchange): Serialized | undefined {
  const hasErrorRecord = outcome !== undefined && outcome.status >= 500
  return (hasErrorRecord ? routed?.serializedOnError : undefined) ?? routed?.serializedOnArrival
}

function redactAndCut(
  request: Record<string, unknown>,
  exchange: Exchange,
  { redaction, maxValueLength }: Compilation,
): Record<string, unknown> {
  const copy = shallowCopy(request)
  const { url, remoteAddress } = copy
  if (typeof url === 'string') copy.url = redaction?.url?.(url, exchange) ?? url
  if (typeof remoteAddress === 'string') {
    copy.remoteAddress = redaction?.mask?.inText(remoteAddress) ?? remoteAddress
  }
  if (maxValueLength === undefined) return copy
  for (const [key, value] of Object.entries(copy)) {
    if (typeof value !== 'string') continue
    copy[key] = toTextLeniently(cutValue(toBytes(value), maxValueLength, escapeJson))
  }
  return copy
}

const replyReader: ReaderFactory = (readDefaults) => (exchange, logger) => {
  const { outcome } = exchange
  const result = outcome && serializeReply(exchange, outcome.status, logger)
  if (result !== undefined && 'value' in result) return result.value
  if (result !== undefined) reportFailure(exchange, 'res', result.failure)
  return readDefaults(exchange)
}

const errorReader: ReaderFactory = (readDefaults, { redaction, maxValueLength }, { keys }) => {
  const options = { keys, omitNull: false, maxValueLength, isSerializedError: true }
  return (exchange, logger) => {
    if (exchange.error === undefined) return undefined
    const serializer = serializersOf(logger)?.err
    if (serializer === undefined) return readDefaults(exchange)
    const value = serializeError(exchange, serializer)
    // Unlike a copy, the value itself is written exactly as Fastify would write it.
    if (redaction === undefined && maxValueLength === undefined && !hasLongText(value)) return value
    const redactor = redaction && jsonRedactor(value, redaction, exchange)
    return new JsonValueWriter(PLAIN_DATA, options, redactor).write(value)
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

/** Whether a serialized error, or one of its `aggregateErrors`, is over the limits of `%E`. */
function hasLongText(error: unknown, depth = 0): boolean {
  if (!isObject(error) || depth > MAX_AGGREGATE_DEPTH) return false
  const { message, stack, aggregateErrors } = error
  const isLong = (text: unknown): boolean =>
    typeof text === 'string' && Buffer.byteLength(text) > MAX_ERROR_TEXT_BYTES
  if (isLong(message) || isLong(stack)) return true
  return (
    Array.isArray(aggregateErrors) && aggregateErrors.some((each) => hasLongText(each, depth + 1))
  )
}

function reportFailure(exchange: Exchange, key: string, failure: unknown): void {
  // The serializer was written for Fastify's objects, and a refused request has only stand-ins.
  if (exchange.routed === undefined) return
  const problem = `threw, so the record has less in ${key}: ${messageOf(failure)}`
  reportUserError(exchange, `the logger's ${key} serializer`, problem, failure)
}
