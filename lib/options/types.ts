// Adapts the schema's types, so that users' options compile even with TypeScript's strictest flags.

import type * as fastify from 'fastify'
import type { RegisterOptions } from 'fastify'
import type { BuiltInNickname, FieldFunction, JsonFormat } from '../format/types'

/** A Writable, or any other object with a `write` method, like morgan's `stream` option. */
export interface LineWriter {
  write: (line: string) => unknown
}

/** The type of the `requestLog` export. */
export interface RequestLogTarget {
  readonly kind: 'requestLog'
}

/** Fastify before 5.10 has no LogController, so the type cannot be imported by its name. */
export type LogControllerFactory = typeof fastify extends {
  LogController: new (options?: infer Options) => infer Controller
}
  ? (options?: Options) => Controller
  : () => never

/** `undefined` counts as false, so that `entry.path?.startsWith('/api/')` is a condition. */
export type ConditionResult = boolean | undefined

/** Spelled out, because Fastify's type would make the declarations import pino. */
export type FastifyLogLevel = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal' | 'silent'

export type FastifySerializers = NonNullable<RegisterOptions['logSerializers']>

/** Editors suggest the usual levels, and a logger's own levels are allowed too. */
export type LevelName = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal' | (string & {})

/** Editors suggest the built-in nicknames, and any other string is allowed too. */
export type FormatString = BuiltInNickname | (string & {})

type ReadonlyJsonField =
  | string
  | number
  | boolean
  | null
  | FieldFunction
  | ReadonlyJsonFormat
  | readonly ReadonlyJsonField[]

interface ReadonlyJsonFormat {
  readonly [key: string]: ReadonlyJsonField | undefined
}

/** A JSON format is not mapped field by field, because its lists can be nested without end. */
type ReadonlyRecord<T> = JsonFormat extends T
  ? ReadonlyJsonFormat
  : { readonly [Key in keyof T]: ReadonlyOptions<T[Key]> | undefined }

/** The user's own objects, such as streams and loggers. Their types are left unchanged. */
type Opaque =
  string | ((...args: never[]) => unknown) | RegExp | { write: unknown } | { child: unknown }

/**
 * `undefined` if the key is optional, so that a value from `process.env` is accepted under
 * `exactOptionalPropertyTypes`. Fastify's own options are excluded, because `register` would then
 * reject the type.
 */
type UndefinedIfOptional<T, Key extends keyof T> = Key extends keyof RegisterOptions
  ? never
  : undefined extends T[Key]
    ? undefined
    : never

/** The options, where each optional key also accepts `undefined`. */
export type MutableOptions<T> = T extends Opaque
  ? T
  : T extends Array<infer Item>
    ? Array<MutableOptions<Item>>
    : string extends keyof T
      ? T
      : { [Key in keyof T]: MutableOptions<T[Key]> | UndefinedIfOptional<T, Key> }

/** Like `MutableOptions`, but deeply read-only. A value in a record may also be `undefined`. */
export type ReadonlyOptions<T> = T extends Opaque
  ? T
  : T extends Array<infer Item>
    ? ReadonlyArray<ReadonlyOptions<Item>>
    : string extends keyof T
      ? ReadonlyRecord<T>
      : { readonly [Key in keyof T]: ReadonlyOptions<T[Key]> | UndefinedIfOptional<T, Key> }
