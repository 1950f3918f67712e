// Finds the name that a misspelled word was meant to be.

/** Only the start of a very long word is compared, which keeps the comparison fast. */
const MAX_COMPARED_LENGTH = 64

/**
 * Returns the first of the choices with the fewest typos, ignoring letter case. With more than
 * `maxTypos`, the word counts as a different one.
 */
export function nearestSpelling(
  word: string,
  choices: Iterable<string>,
  maxTypos: (choice: string) => number,
): string | undefined {
  const typed = word.slice(0, MAX_COMPARED_LENGTH).toLowerCase()
  let nearest: string | undefined
  let fewestTypos = Infinity
  for (const choice of choices) {
    const allowed = maxTypos(choice)
    if (Math.abs(typed.length - choice.length) > allowed) continue
    const typos = countTypos(typed, choice.toLowerCase())
    if (typos > allowed || typos >= fewestTypos) continue
    nearest = choice
    fewestTypos = typos
  }
  return nearest
}

/** A typo is an extra character, a missing one, a wrong one, or two that are swapped. */
function countTypos(a: string, b: string): number {
  // table[i][j] is the number of typos between the first i characters of a and the first j of b.
  const table: number[][] = []
  const typosAt = (i: number, j: number): number => table[i]?.[j] ?? Infinity
  for (let i = 0; i <= a.length; i++) {
    const row = [i]
    table.push(row)
    for (let j = 1; j <= b.length; j++) {
      const isSwapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]
      row[j] = Math.min(
        typosAt(i - 1, j) + 1,
        typosAt(i, j - 1) + 1,
        typosAt(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1),
        isSwapped ? typosAt(i - 2, j - 2) + 1 : Infinity,
      )
    }
  }
  return typosAt(a.length, b.length)
}
