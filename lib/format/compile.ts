// Turns a format into one generated function. All generated code is here.

import type { Bytes } from '../bytes'
import { errorAt, reasonOf, type Located } from '../errors'
import type { Exchange } from '../record/exchange'
import type { Needs } from '../record/needs'
import type { Directive, Table } from './directive'
import { RENDER } from './escape'
import { layOut, type Slot } from './layout'
import type { Format } from './nicknames'
import { Redaction, type RedactOptions } from './redact'

/** Gives the line, with its newline. */
export type Formatter = (exchange: Exchange) => Bytes

export interface Style {
  escape?: 'apache' | 'json' | undefined
  redact?: RedactOptions | undefined
}

const HINTS: Record<string, string> = {
  Z: 'For the time zone, write %{%Z}t.',
  z: 'For the offset from UTC, write %{%z}t.',
  '^': 'For a trailer, write %{name}^ti or %{name}^to.'
}

/** Marks in `needs` what the format reads. */
export function compileFormat (format: Located<Format>, table: Table, needs: Needs, { escape = 'apache', redact }: Style = {}): Formatter {
  const redaction = new Redaction(redact)
  const readers: Array<Directive['read']> = []
  const fields: Array<{ original: boolean, text: string }> = []
  let literal = ''

  for (const piece of layOut(format, escape)) {
    if (typeof piece === 'string') {
      literal += piece
      continue
    }
    const directive = findDirective(piece, table, redaction)
    for (const need of directive.needs ?? []) needs[need] = true
    fields.push({
      original: piece.field.original ?? directive.original ?? false,
      // The user's text enters the code only here, and at the end, as a JSON string.
      text: `${JSON.stringify(literal)} + ${piece.render ?? directive.render ?? 'apache'}`
    })
    readers.push(reader(piece, directive))
    literal = ''
  }

  // A call site per field, unlike a loop over them, lets the engine inline each one.
  // Most fields repeat from line to line, so each keeps its last value and the text for it.
  // All reads come first: one may run the app's code, and that may bring on another line.
  const each = (code: (n: number, field: typeof fields[0]) => string): string => fields.map((field, n) => code(n, field)).join('\n')
  // eslint-disable-next-line no-new-func
  return new Function('readers', 'render', `
    const { ${Object.keys(RENDER).join(', ')} } = render
    ${each((n) => `const read${n} = readers[${n}]`)}
    ${each((n, { text }) => `let last${n}, text${n} = ${text}(undefined)`)}
    return function formatLine (exchange) {
      ${each((n, { original }) => `const value${n} = read${n}(exchange, ${original})`)}
      ${each((n, { text }) => `if (value${n} !== last${n}) { text${n} = ${text}(value${n}); last${n} = value${n} }`)}
      return ${each((n) => `text${n} +`)} ${JSON.stringify(`${literal}\n`)}
    }
  `)(readers, RENDER) as Formatter
}

function findDirective ({ field, source }: Slot, table: Table, redaction: Redaction): Directive {
  const entry = table.get(field.letter)
  if (entry === undefined) {
    const hint = HINTS[field.letter[0]!] ?? 'For a percent sign, write %%. A letter of your own needs the directives option.'
    throw errorAt('FORMAT', source, field.index, `unknown directive %${field.letter}`, hint)
  }
  try {
    return typeof entry === 'function' ? entry(field.argument, redaction) : entry
  } catch (error) {
    throw errorAt('FORMAT', source, field.index, reasonOf(error), 'Correct the text between the braces.')
  }
}

function reader ({ field: { statuses, negated } }: Slot, { read, hide }: Directive): Directive['read'] {
  if (statuses.length === 0 && hide === undefined) return read
  return (exchange, original) => {
    if (statuses.length > 0 && statuses.includes(exchange.outcome!.status) === negated) return undefined
    const value = read(exchange, original)
    return hide !== undefined && typeof value === 'string' ? hide(value) : value
  }
}
