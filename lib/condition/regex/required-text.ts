// Finds the text that every match of a pattern must contain, such as `bot` for `bot\d+`. A subject
// without that text is rejected at once. This keeps a long list of rules cheap, because a search
// for text is much faster than any regular expression engine.

import { memoizeLongText } from '../../text/memoize'
import { flatten, isUnicode, literalOf, type RegexNode } from './syntax'

/** Strings in lower case, of which a match contains at least one. */
type Requirement = string[]

const toLowerCase = memoizeLongText((subject) => subject.toLowerCase())

/** Returns a test that is false only for subjects that cannot match. */
export function compilePrefilter(regex: RegExp, root: RegexNode): (subject: string) => boolean {
  // Unicode case folding also matches `s` and `k` to characters outside ASCII.
  if (regex.ignoreCase && isUnicode(regex)) return () => true
  const requirements = requirementsOf(root)
  return (subject) => {
    const text = toLowerCase(subject)
    return requirements.every((choices) => choices.some((choice) => text.includes(choice)))
  }
}

/** The longest text comes first, because it is the most likely to be absent. */
function requirementsOf(node: RegexNode): Requirement[] {
  const requirements: Requirement[] = []
  let run = ''
  for (const item of flatten(node)) {
    const literal = literalOf(item)
    if (literal !== undefined) {
      run += literal
      continue
    }
    requirements.push([run])
    run = ''
    if (item.kind === 'repeat' && item.min > 0) requirements.push(...requirementsOf(item.inner))
    if (item.kind === 'alternation') {
      requirements.push(item.items.flatMap((branch) => requirementsOf(branch)[0] ?? ''))
    }
  }
  requirements.push([run])
  return requirements
    .filter((choices) => !choices.includes(''))
    .sort((a, b) => shortestLength(b) - shortestLength(a))
}

function shortestLength(choices: Requirement): number {
  return choices.reduce((length, choice) => Math.min(length, choice.length), Infinity)
}
