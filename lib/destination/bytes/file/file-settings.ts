// How a log file is created and rotated. Logs that share a file get the safest of their settings.

const DEFAULT_MODE = 0o640

export class FileSettings {
  #mode: number
  #keep: number
  readonly #links: Set<string>

  /** Without `keep`, every file is kept. */
  constructor(mode = DEFAULT_MODE, keep = Infinity, link?: string) {
    this.#mode = mode
    this.#keep = keep
    this.#links = new Set(link === undefined ? [] : [link])
  }

  /** The permissions of a new file. */
  get mode(): number {
    return this.#mode
  }

  /** How many rotated files to keep, including the current one. */
  get keep(): number {
    return this.#keep
  }

  /** The paths of the symbolic links to the current file. */
  get links(): ReadonlySet<string> {
    return this.#links
  }

  /** Keeps only the permissions that both logs allow, the larger `keep`, and all links. */
  merge(other: FileSettings): void {
    this.#mode &= other.mode
    this.#keep = Math.max(this.#keep, other.keep)
    for (const link of other.links) this.#links.add(link)
  }
}
