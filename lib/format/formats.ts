// The compiled formats of one app.

import type { Located } from '../errors'
import { Needs } from '../record/needs'
import { compileFormat, type Formatter, type Style } from './compile'
import type { Table } from './directive'
import type { Format } from './nicknames'

/** Logs with one format share one function, so that it runs hot however many contexts there are. */
export class Formats {
  readonly #needs: Needs
  readonly #addressHeaders: string[]
  readonly #compiled = new Map<Table, Map<string, Formatter>>()

  /** `addressHeaders`: those from which the app takes its clients' addresses. */
  constructor (needs: Needs, addressHeaders: string[]) {
    this.#needs = needs
    this.#addressHeaders = addressHeaders
  }

  compile (format: Located<Format>, table: Table, style: Style): Formatter {
    const known = this.#compiled.get(table) ?? new Map<string, Formatter>()
    const key = JSON.stringify([format.value, style.escape, style.redact])
    const formatter = known.get(key) ?? compileFormat(format, table, this.#needs, { ...style, addressHeaders: this.#addressHeaders })
    this.#compiled.set(table, known.set(key, formatter))
    return formatter
  }

  /** Throws what compiling would, and makes no request pay for the format. */
  check (format: Located<Format>, table: Table): void {
    compileFormat(format, table, new Needs())
  }
}
