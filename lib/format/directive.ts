// What a directive is. The table of them is in directives.ts.

import type { Exchange } from '../record/exchange'
import type { Rewrite } from '../record/headers'
import type { Need } from '../record/needs'
import type { Value } from './escape'
import type { Redaction } from './redact'

export interface Directive {
  /** A number stays one in JSON. */
  read: (exchange: Exchange, original: boolean) => Value
  /** Looks at the original request unless `>` says otherwise. */
  original?: true
  needs?: Need[]
  /** How it stands in a plain line, if not escaped like any other value. */
  render?: 'verbatim' | 'user'
  /** Applied to the value, where the log redacts. */
  hide?: Rewrite | undefined
}

/** A function where the argument or the log's redaction matters. It runs once, at start-up. */
export type Entry = Directive | ((argument: string, redaction: Redaction) => Directive)
export type Table = ReadonlyMap<string, Entry>
