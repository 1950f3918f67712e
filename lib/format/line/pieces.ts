// The pieces that a line is made of: literal text, slots for values, and optional sections.

import type { Located } from '../../errors/errors'
import type { RequestFunction } from '../../exchange/user-function'
import type { Bytes } from '../../text/bytes'
import type { Placeholder } from '../parse'
import type { RendererName } from './render'

/** The place in a line where a directive's value goes. */
export interface DirectiveSlot {
  placeholder: Placeholder
  /** The format string that contains the placeholder, for error messages. */
  source: Located
  /** If undefined, the directive chooses the renderer. */
  rendererName: RendererName | undefined
}

/** The place in a JSON line where a function's result goes. */
export interface FunctionSlot {
  call: Located<RequestFunction>
  /** The keys that lead to the field, from the outside in. Positions in lists are left out. */
  keys: readonly string[]
}

export type Slot = DirectiveSlot | FunctionSlot

/** A condition on the values of one line. A slot is true if its value is not missing. */
export type Presence = Slot | { all: Presence[] } | { any: Presence[] }

export interface OptionalSection {
  onlyIf: Presence
  pieces: LinePiece[]
}

export type LinePiece = Bytes | Slot | OptionalSection
