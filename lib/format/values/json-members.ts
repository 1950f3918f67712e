// Reads the members of an object of the app, as JSON would show them.

import { types } from 'node:util'
import { errorStack, errorType } from '../../errors/thrown'

export interface Member {
  /** Undefined for an item of a list. */
  key?: string
  /** May throw. */
  read: () => unknown
  isOfError?: boolean
}

const LIVE_WEB_CLASSES = ['Request', 'Response', 'ReadableStream', 'WritableStream']

export function isList(object: object): object is Iterable<unknown> {
  return Array.isArray(object) || types.isTypedArray(object) || types.isSet(object)
}

export function* membersOf(object: object): Generator<Member> {
  if (isList(object)) {
    for (const item of object) yield { read: () => item }
  } else if (types.isMap(object)) {
    for (const [key, value] of object) yield { key: String(key), read: () => value }
  } else if (types.isNativeError(object)) {
    yield* propertiesOfError(object)
  } else {
    for (const key of Object.keys(object)) yield { key, read: () => Reflect.get(object, key) }
  }
}

/** The main properties of an error are not enumerable. */
function* propertiesOfError(error: Error): Generator<Member> {
  const ownKeys = Object.keys(error).filter((key) => key !== 'message' && key !== 'stack')
  if (!ownKeys.includes('type')) yield { key: 'type', read: () => errorType(error) }
  for (const key of ownKeys) yield { key, read: () => Reflect.get(error, key) }
  yield { key: 'message', read: () => error.message, isOfError: true }
  yield { key: 'stack', read: () => errorStack(error), isOfError: true }
}

/** Applies `toJSON`, except that of a Buffer, which would make a list of all its bytes. */
export function toJsonData(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return value
  if (types.isBoxedPrimitive(value)) return value.valueOf()
  const toJSON: unknown = Reflect.get(value, 'toJSON')
  return typeof toJSON === 'function' ? toJSON.call(value) : value
}

/** Returns a name such as `[Socket]` for a socket, a stream, an agent, a request or a response. */
export function nameOfLiveObject(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined
  // Unlike `instanceof EventEmitter`, this also finds the plain copy that axios's `toJSON` makes.
  const isLive =
    ('_events' in value && '_eventsCount' in value) ||
    typeof Reflect.get(value, 'pipe') === 'function' ||
    LIVE_WEB_CLASSES.includes(Reflect.get(value, Symbol.toStringTag))
  if (!isLive) return undefined
  const { name = 'Object' } = value.constructor ?? {}
  return `[${name === 'Object' ? 'EventEmitter' : name}]`
}
