// mod_macro is not supported. Macros are recorded only to warn if a log depends on a Use line.

import type { Dependency } from '../exchange/needs'
import { ignoreLine, type Macro, type Scope } from './scope'

export class Macros {
  /** The keys are in lower case. */
  readonly #byName = new Map<string, Macro>()

  define(name: string, where: string): Macro {
    const macro: Macro = { where, ignoredLines: [] }
    this.#byName.set(name.toLowerCase(), macro)
    return macro
  }

  /** Records a warning for a Use line, which affects everything that the macro's lines affect. */
  use(name: string, where: string, scope: Scope): void {
    const macro = this.#byName.get(name.toLowerCase())
    if (macro === undefined) return
    const problem =
      `Use ${name} is passed over, as the <Macro> of ${macro.where} is not expanded. ` +
      'Replace this line with the lines of the macro.'
    ignoreLine(scope, where, problem, affectedBy(macro))
  }
}

/** Returns undefined if one of the macro's lines always needs a warning. */
function affectedBy({ ignoredLines }: Macro): Dependency[] | undefined {
  if (ignoredLines.some(({ affects }) => affects === undefined)) return undefined
  return [...new Set(ignoredLines.flatMap(({ affects }) => affects ?? []))]
}
