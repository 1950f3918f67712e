// Converts an object of the app to JSON. `JSON.stringify` cannot do this job: it throws on a cycle,
// a BigInt or a failing getter, has no size limit, and cannot redact or cut strings.

import { types } from 'node:util'
import { errorStack, errorType } from '../errors/thrown'
import { toBytes, type Bytes } from '../text/bytes'
import { CUT_MARK, cutValue } from './cut'
import { limitMessage, limitStack } from './error-limits'
import { escapeJson } from './escape'
import type { JsonOutput } from './json-output'
import { REDACTED } from '../redact/index'

const MAX_DEPTH = 32
const MAX_OBJECT_BYTES = 64 * 1024
const MAX_STRING_BYTES = 1024 * 1024
/** Limits the time for members that add little to the line. A step is a member or 1 KiB of text. */
const MAX_STEPS = 10_000

const ERROR_LIMITS = new Map([
  ['message', limitMessage],
  ['stack', limitStack],
])

export interface JsonValueOptions {
  /** The keys that lead to the field in the format. */
  keys: readonly string[]
  omitNull: boolean
  maxValueLength: number | undefined
  /** The value is what a serializer made of an error, so each `message` and `stack` has a limit. */
  isSerializedError?: boolean
}

/** `keys` lead to the value from the line's root. Redaction comes before a string is cut. */
export interface JsonRedactor {
  string: (value: Bytes, keys: readonly string[]) => Bytes
  key: (key: Bytes) => Bytes
  /** Returns a word in place of a secret number. */
  number: (value: number, keys: readonly string[]) => number | Bytes
  /** Whether the whole value of a member with this key is hidden. */
  hidesKey: (key: Bytes) => boolean
}

interface Member {
  /** Undefined for an item of a list. */
  key?: string
  /** May throw. */
  read: () => unknown
  isOfError?: boolean
}

/** Converts one value. `T` is JSON text or plain data, as `output` decides. */
export class JsonValueWriter<T> {
  /** What the value's getters and `toJSON` methods threw. Those members are missing. */
  readonly errors: unknown[] = []
  readonly #output: JsonOutput<T>
  readonly #options: JsonValueOptions
  readonly #redactor: JsonRedactor | undefined
  readonly #ancestors: object[] = []
  #bytesLeft = MAX_OBJECT_BYTES
  #stepsLeft = MAX_STEPS

  constructor(output: JsonOutput<T>, options: JsonValueOptions, redactor?: JsonRedactor) {
    this.#output = output
    this.#options = options
    this.#redactor = redactor
  }

  /** Returns undefined if the value is missing. */
  write(value: unknown): T | undefined {
    const isLargeByNature = typeof value === 'string' || this.#options.isSerializedError
    if (isLargeByNature) this.#bytesLeft = MAX_STRING_BYTES
    // A thrown string is its own message.
    const key = this.#options.isSerializedError && typeof value === 'string' ? 'message' : ''
    return this.#member({ key, read: () => value }, this.#options.keys)
  }

  #member({ key = '', read, isOfError }: Member, keys: readonly string[]): T | undefined {
    try {
      const value = toJsonData(read())
      const hasValue = value !== undefined && value !== null && typeof value !== 'function'
      if (hasValue && key && this.#redactor?.hidesKey(toBytes(key))) return this.#marker(REDACTED)
      if (typeof value !== 'string') return this.#otherValue(value, keys)
      const hasLimits = isOfError || this.#options.isSerializedError
      return this.#string(toBytes(value), keys, hasLimits ? ERROR_LIMITS.get(key) : undefined)
    } catch (error) {
      this.errors.push(error)
      return this.#null()
    }
  }

  #otherValue(value: unknown, keys: readonly string[]): T | undefined {
    switch (typeof value) {
      case 'bigint':
        // As a number, it would lose digits in most JSON parsers.
        return this.#string(String(value), keys)
      case 'number':
        return this.#number(value, keys)
      case 'boolean':
        return this.#literal(value)
      case 'object':
        return value === null ? this.#null() : this.#object(value, keys)
      default:
        return undefined
    }
  }

  #number(value: number, keys: readonly string[]): T | undefined {
    const redacted = this.#redactor?.number(value, keys)
    if (typeof redacted === 'string') return this.#marker(redacted)
    return Number.isFinite(value) ? this.#literal(value) : this.#null()
  }

  /** Returns undefined if null is left out. */
  #null(): T | undefined {
    return this.#options.omitNull ? undefined : this.#literal(null)
  }

  #literal(value: number | boolean | null): T {
    this.#count(String(value))
    return this.#output.literal(value)
  }

  /** A word of our own, which stands in for a value. */
  #marker(word: string): T {
    this.#count(`"${word}"`)
    return this.#output.string(word)
  }

  #string(bytes: Bytes, keys: readonly string[], limit?: (text: Bytes) => Bytes): T {
    const redacted = this.#redactor?.string(bytes, keys) ?? bytes
    return this.#output.string(this.#cutAndCount(limit?.(redacted) ?? redacted))
  }

  #cutAndCount(bytes: Bytes): Bytes {
    this.#stepsLeft -= Math.floor(bytes.length / 1024)
    const maxLength = Math.min(this.#options.maxValueLength ?? Infinity, this.#bytesLeft)
    const cut = cutValue(bytes, maxLength, escapeJson)
    this.#count(`"${escapeJson(cut)}"`)
    return cut
  }

  #count(json: Bytes): void {
    // The extra byte is for the comma or colon.
    this.#bytesLeft -= json.length + 1
  }

  #object(object: object, keys: readonly string[]): T | undefined {
    if (Buffer.isBuffer(object)) {
      return this.#string(object.toString('latin1', 0, MAX_STRING_BYTES), keys)
    }
    if (this.#ancestors.includes(object)) return this.#marker('[Circular]')
    if (this.#ancestors.length >= MAX_DEPTH) return this.#marker(CUT_MARK)
    this.#ancestors.push(object)
    try {
      return this.#members(object, keys)
    } finally {
      this.#ancestors.pop()
    }
  }

  #members(object: object, keys: readonly string[]): T | undefined {
    const isList = Array.isArray(object) || types.isTypedArray(object) || types.isSet(object)
    const written: Array<[label: Bytes, value: T]> = []
    let hadMembers = false
    for (const member of isList ? itemsOf(object) : propertiesOf(object)) {
      hadMembers = true
      if (this.#bytesLeft <= 0 || this.#stepsLeft <= 0) {
        written.push([CUT_MARK, this.#marker(CUT_MARK)])
        break
      }
      this.#stepsLeft--
      const label = member.key === undefined ? '' : this.#label(member.key)
      const value = this.#itemOrProperty(member, keys)
      if (value !== undefined) written.push([label, value])
    }
    const becameEmpty = hadMembers && written.length === 0
    if (becameEmpty && this.#options.omitNull) return undefined
    this.#count('{}')
    if (!isList) return this.#output.object(written)
    return this.#output.list(written.map(([, item]) => item))
  }

  /** A key can come from the client, as in `request.query`, so it is redacted and cut too. */
  #label(key: string): Bytes {
    const name = toBytes(key)
    return this.#cutAndCount(this.#redactor?.key(name) ?? name)
  }

  #itemOrProperty(member: Member, keys: readonly string[]): T | undefined {
    if (member.key !== undefined) return this.#member(member, [...keys, member.key])
    const item = this.#member(member, keys)
    return item === undefined ? this.#null() : item
  }
}

/** Applies `toJSON`, except that of a Buffer, which would make a list of all its bytes. */
function toJsonData(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return value
  if (types.isBoxedPrimitive(value)) return value.valueOf()
  const toJSON: unknown = Reflect.get(value, 'toJSON')
  return typeof toJSON === 'function' ? toJSON.call(value) : value
}

function* itemsOf(list: Iterable<unknown>): Generator<Member> {
  for (const item of list) yield { read: () => item }
}

function* propertiesOf(object: object): Generator<Member> {
  if (types.isMap(object)) {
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
