// Chooses among the variants of a directive by the text between the braces.

import { suggest } from '../../errors/errors'
import { toBytes } from '../../text/bytes'
import { createDirective, type DirectiveDefinition, type DirectiveFactory } from './types'

/** The variants by argument. The empty argument is the directive without braces. */
type Variants = Record<string, DirectiveDefinition> & { '': DirectiveDefinition }

/** As in Apache, an unknown argument is ignored. */
export function byArgument(variants: Variants): DirectiveFactory {
  const definitions = new Map(Object.entries(variants))
  return (argument, redaction, usage) => {
    const definition = definitions.get(argument)
    if (definition !== undefined) return createDirective(definition, '', redaction, usage)
    return {
      ...createDirective(variants[''], '', redaction, usage),
      warning: { problem: unknownArgument(argument, 'ignored'), fix: fixFor(argument, variants) },
    }
  }
}

/** Accepts any letter case. As in Apache's %p, %P and %T, an unknown argument is logged as text. */
export function byArgumentOrText(variants: Variants): DirectiveFactory {
  const definitions = new Map(Object.entries(variants))
  return (argument, redaction, usage) => {
    const definition = definitions.get(argument.toLowerCase())
    if (definition !== undefined) return createDirective(definition, '', redaction, usage)
    const text = toBytes(argument)
    const problem = unknownArgument(argument, 'logged as text')
    return { read: () => text, warning: { problem, fix: fixFor(argument, variants) } }
  }
}

export function unknownArgument(argument: string, effect: string): string {
  return `this directive does not know the argument {${argument}}, so the argument is ${effect}`
}

function fixFor(argument: string, variants: Variants): string {
  const known = Object.keys(variants).filter((name) => name !== '')
  return known.length === 0 ? 'Remove the argument.' : suggest(argument, known)
}
