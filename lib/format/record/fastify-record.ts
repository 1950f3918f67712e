// One of Fastify's own records, for a log controller that must delay it or redact it. The app's
// serializers are applied here, so the logger must not apply them again.

import type { FastifyReply } from 'fastify'
import { errorMessage } from '../../errors/thrown'
import type { Exchange } from '../../exchange/exchange'
import { reportSerializerFailure, trySerializer } from '../../exchange/serialized'
import { snapshot } from '../../exchange/snapshot'
import type { Serialized } from '../../exchange/types'
import type { Redaction } from '../../redact/index'
import { serializersOf, type Serializer } from '../../runtime/pino'
import { toBytes, toTextLeniently } from '../../text/bytes'
import { limitMessage, type HideSecrets } from '../values/error-limits'
import { serializeError } from './serialized-error'
import { redactSerialized } from './serialized-fields'

/** A call that Fastify made to the logger of `reply`. */
export interface InterceptedCall {
  level: 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal'
  args: unknown[]
  reply: FastifyReply
}

type Fields = Record<string, unknown>

/** For a logger that is not pino, whose serializers cannot be read. */
const PLAIN_SERIALIZERS = {
  req({ method, url, host, ip, socket }: FastifyReply['request']) {
    return { method, url, host, remoteAddress: ip, remotePort: socket?.remotePort }
  },
  res: ({ statusCode }: FastifyReply) => ({ statusCode }),
}

/**
 * Serializes `req` and `res` at once, because the status can change and the socket can close. The
 * returned function does the rest, and gives the arguments for the logger's method.
 */
export function startFastifyRecord(
  { args, reply }: InterceptedCall,
  logger: object,
  exchange: Exchange,
): (redaction: Redaction | undefined) => unknown[] {
  const serializers = serializersOf(logger)
  const { fields, message } = readArguments(args, serializers !== undefined)
  const serialized: Array<['req' | 'res', Serialized]> = []
  for (const key of ['req', 'res'] as const) {
    if (fields?.[key] === undefined) continue
    const serializer = serializers?.[key] ?? (PLAIN_SERIALIZERS[key] as Serializer)
    // Fastify has put the reply in the fields, but it may be the stand-in that collected the call.
    const input = key === 'req' ? reply.request : reply
    serialized.push([key, trySerializer((value) => snapshot(serializer(value)), input)])
  }

  return (redaction) => {
    const text = redaction ? redactMessage(message, redaction, exchange) : message
    if (fields === undefined) return [text]
    const result = { ...fields }
    for (const [key, each] of serialized) {
      if ('failure' in each) reportSerializerFailure(exchange, key, each.failure, redaction)
      result[key] =
        'value' in each ? redactSerialized(key, each.value, exchange, redaction) : undefined
    }
    if (fields.err !== undefined) {
      result.err = serializeError(fields.err, serializers?.err, exchange, { redaction })
    }
    return text === undefined ? [result] : [result, text]
  }
}

/** A logger takes fields and a message, only a message, or only an error. */
function readArguments(
  [first, second]: unknown[],
  isPino: boolean,
): { fields: Fields | undefined; message: unknown } {
  if (typeof first !== 'object' || first === null) return { fields: undefined, message: first }
  const fields = first instanceof Error ? { err: first } : (first as Fields)
  // pino's message defaults to `err.message`. It is read now, before a serializer changes it.
  const takesErrorMessage = second === undefined && isPino && typeof fields.err === 'object'
  return { fields, message: takesErrorMessage ? errorMessage(fields.err) : second }
}

function redactMessage(
  message: unknown,
  redaction: Redaction,
  exchange: Exchange,
): string | undefined {
  if (typeof message !== 'string') return undefined
  const hide: HideSecrets = (text, maxLength) => redaction.message(text, exchange, maxLength)
  return toTextLeniently(limitMessage(toBytes(message), hide))
}
