// The serializers of a pino logger.

export type Serializer = (value: unknown) => unknown
type Serializers = Record<string, Serializer | undefined>

/** pino documents this symbol as the way to read a logger's serializers. */
const SERIALIZERS = Symbol.for('pino.serializers')

/** Fastify's serializers expect its own objects under these keys, and would empty other values. */
export const SERIALIZED_KEYS = ['req', 'res', 'err'] as const

/** Returns undefined if the logger is not pino. */
export function serializersOf(logger: object): Serializers | undefined {
  return (logger as { [SERIALIZERS]?: Serializers })[SERIALIZERS]
}

/** Nearly all requests share one set of serializers, so only the latest result is kept. */
let latest: { all: Serializers | undefined; others: Serializers } | undefined

function otherSerializers(all: Serializers | undefined): Serializers {
  if (latest === undefined || latest.all !== all) {
    const others: Serializers = Object.assign(Object.create(null), all)
    for (const key of SERIALIZED_KEYS) others[key] = undefined
    latest = { all, others }
  }
  return latest.others
}

/**
 * Returns a copy of the logger that writes `req`, `res` and `err` as they are. Our values under
 * these keys are either serialized already, or fields of the user's format. The logger is not
 * changed. A Proxy would double the cost of a record, and a child logger would cost far more.
 */
export function withoutRequestSerializers<T extends object>(logger: T): T {
  const serializers = serializersOf(logger)
  if (serializers === undefined) return logger
  const copy = Object.assign(Object.create(Object.getPrototypeOf(logger)), logger)
  copy[SERIALIZERS] = otherSerializers(serializers)
  return copy
}
