// The open connections. Not a Set: the tables that a Set outgrows keep its former members alive until a full
// collection, so every closed connection would be copied to the old generation with its socket and last request.

export interface Member {
  /** Its index in the roster, for the roster alone to set. */
  place: number
}

export class Roster<T extends Member> {
  readonly #members: T[] = []

  get size (): number {
    return this.#members.length
  }

  add (member: T): void {
    member.place = this.#members.push(member) - 1
  }

  delete (member: T): void {
    if (this.#members[member.place] !== member) return
    const last = this.#members.pop()!
    if (last === member) return
    last.place = member.place
    this.#members[last.place] = last
  }

  /** Over a copy, so that members can leave meanwhile. */
  [Symbol.iterator] (): Iterator<T> {
    return this.#members.slice().values()
  }
}
