// The value of `err` in a record for Fastify's logger: what the app's serializer makes of the error,
// after redaction and the size limits.

import { copyError, errorType } from '../../errors/thrown'
import { tryOrUndefined } from '../../errors/try'
import type { Exchange } from '../../exchange/exchange'
import { reportSerializerFailure, trySerializer } from '../../exchange/serialized'
import type { Redaction } from '../../redact/index'
import type { Serializer } from '../../runtime/pino'
import { jsonRedactor } from '../values/functions'
import { MAX_ERROR_TEXT_BYTES } from '../values/error-limits'
import { PLAIN_DATA } from '../values/json-output'
import { JsonValueWriter } from '../values/json-value'

type Members = Record<string, unknown>

const isObject = (value: unknown): value is Members => typeof value === 'object' && value !== null

interface ErrorOptions {
  redaction: Redaction | undefined
  maxValueLength?: number | undefined
  /** Without this, only redaction brings the size limits of `%E`. */
  limitsSize?: boolean
}

/** Without a serializer, the logger gets the error itself, or its data if something must change. */
export function serializeError(
  error: unknown,
  serializer: Serializer | undefined,
  exchange: Exchange,
  { redaction, maxValueLength, limitsSize }: ErrorOptions,
): unknown {
  let value =
    serializer === undefined ? error : applySerializer(error, serializer, exchange, redaction)
  const changesText = redaction !== undefined || maxValueLength !== undefined
  // Unlike a copy, the value itself is written exactly as Fastify would write it.
  if (changesText || (limitsSize && tryOrUndefined(() => hasLongText(value)))) {
    const options = { keys: ['err'], omitNull: false, maxValueLength, serializer: 'err' } as const
    const redactor = redaction && jsonRedactor(value, redaction, exchange)
    value = new JsonValueWriter(PLAIN_DATA, options, redactor).write(value)
  }
  return tryOrUndefined(() => asInstanceOfError(value, error)) ?? value
}

function applySerializer(
  error: unknown,
  serializer: Serializer,
  exchange: Exchange,
  redaction: Redaction | undefined,
): unknown {
  // The error of Node's HTTP parser contains the bytes of the request, with all its secrets.
  const hasRequestBytes = isObject(error) && Object.hasOwn(error, 'rawPacket')
  const result = trySerializer(serializer, hasRequestBytes ? copyError(error) : error)
  if ('value' in result) return result.value
  reportSerializerFailure(exchange, 'err', result.failure, redaction)
  // pino's serializer throws for a frozen error, a getter that throws, or a cycle of members.
  const retried = trySerializer(serializer, copyError(error))
  // The message is left out, because the serializer may exist to remove it.
  return 'value' in retried ? retried.value : { type: errorType(error) }
}

/** Whether a serialized error, or an error inside it, is over the limits of `%E`. */
function hasLongText(value: unknown): boolean {
  if (!isObject(value)) return isLong(value)
  const errors = new Set([value])
  // This loop also visits the errors that it adds.
  for (const error of errors) {
    if (isLong(error.message) || isLong(error.stack)) return true
    for (const member of Object.values(error).flat()) {
      if (isObject(member) && 'message' in member) errors.add(member)
    }
  }
  return false
}

const isLong = (text: unknown): boolean =>
  typeof text === 'string' && Buffer.byteLength(text) > MAX_ERROR_TEXT_BYTES

/**
 * pino shows a record to `formatters.log` and `mixin` before it serializes it, so those functions
 * test for `instanceof Error`. They cannot get the app's own error, which is not redacted. The
 * result has the same JSON as the value.
 */
function asInstanceOfError(value: unknown, error: unknown): unknown {
  if (!(error instanceof Error) || !isObject(value)) return value
  if (value instanceof Error || Array.isArray(value) || 'toJSON' in value) return value
  const prototype = Object.create(Error.prototype, {
    constructor: { value: error.constructor },
    name: { value: errorType(error), writable: true },
  })
  return Object.setPrototypeOf({ ...value }, prototype)
}
