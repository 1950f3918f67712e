// The calls that wait for a target, and the policy for a target that throws.
//
// Such a target is either down, or rejects only this call. To tell which, later calls are tried. If
// the target accepts one, and then still rejects the oldest call, the oldest is dropped. So:
//
// 1. A target that is down accepts nothing, and loses nothing.
// 2. Each accepted call condemns at most one rejected call.
// 3. A turn of the event loop makes a bounded number of tries.
// 4. Rejected calls do not hold up the calls behind them for good.
//
// A *try* is one call of the target. An *attempt* is a run of tries, which a retry timer or a flush
// starts. For example, A, B and C wait, and the target always rejects A. Seven attempts try only A.
// The eighth also tries B, which is accepted. A gets eight more tries and is dropped. Then C goes.

import { afterThisTurn } from '../../runtime/timers'

/** How often the oldest call must fail before later ones are tried, and again before it is dropped. */
const TRIES_PER_CALL = 8
/** This applies from the first rejection until the queue is empty. */
const TRIES_PER_TURN = 64
/** How many later calls get another try in one attempt, once each of them has been tried. */
const REPEATS_PER_ATTEMPT = 8

/** `unfinished`: the turn's tries are used up. `stuck`: the target accepts none of the calls. */
export type AttemptResult = 'empty' | 'unfinished' | 'stuck'

export class CallQueue<Call> {
  readonly #deliver: (call: Call) => boolean
  readonly #onDropped: () => void
  /** The oldest is at `#start`, because `shift` copies a long array. */
  #items: Array<{ call: Call; size: number }> = []
  #start = 0
  #size = 0

  /** How often the target has rejected the oldest call. */
  #rejections = 0
  /** The target has rejected a call, and the queue has not been empty since. */
  #isRecovering = false
  /** One rejection is enough to try later calls. A drop sets this, and so does a flush. */
  #triesLaterCallsAtOnce = false
  /** The position of the first call behind the oldest that has not been tried. */
  #firstUntried = 1
  /** The position of the call that was last tried again. */
  #lastRepeated = 0
  #triesThisTurn = 0
  /** Calls that arrived while the target was accepting again. Each allows one more try. */
  #extraTries = 0

  /** `deliver` returns whether the target accepted the call. */
  constructor(deliver: (call: Call) => boolean, onDropped: () => void) {
    this.#deliver = deliver
    this.#onDropped = onDropped
  }

  get length(): number {
    return this.#items.length - this.#start
  }

  /** The bytes that are waiting. */
  get size(): number {
    return this.#size
  }

  get isRecovering(): boolean {
    return this.#isRecovering
  }

  /** `wasRejected` says that the call was the only one, and has had its first try. */
  add(call: Call, size: number, wasRejected = false): void {
    this.#items.push({ call, size })
    this.#size += size
    if (wasRejected) this.#oldestRejected()
    // Without this, a busy app would add calls faster than the queue may deliver them.
    else if (this.#isRecovering && this.#rejections === 0) this.#extraTries++
  }

  /** Delivers as many calls as the policy allows now. */
  attempt(): AttemptResult {
    while (this.length > 0) {
      if (this.#triesThisTurn >= TRIES_PER_TURN && this.#isRecovering) return 'unfinished'
      if (this.#try(0)) continue
      this.#oldestRejected()
      if (!this.#isBlocked) return 'stuck'
      if (this.#deliverLaterCall()) this.#deliverOrDropOldest()
      else return this.#firstUntried < this.length ? 'unfinished' : 'stuck'
    }
    this.#isRecovering = false
    this.#triesLaterCallsAtOnce = false
    return 'empty'
  }

  /**
   * For a call that does not fit into the queue. Rejected calls may have filled it, and only a new
   * call can show that. Returns whether the target accepted the call.
   */
  offer(call: Call): boolean {
    if (!this.#isBlocked || this.#triesThisTurn >= TRIES_PER_TURN) return false
    this.#countTry()
    if (!this.#deliver(call)) return false
    this.#deliverOrDropOldest()
    return true
  }

  /** For a flush, which cannot wait for retries. Every call gets another try. */
  hurry(): void {
    this.#triesLaterCallsAtOnce = this.#isRecovering
    this.#firstUntried = 1
  }

  /** Allows more tries. At exit, the caller does this, because the turn never ends. */
  readonly startNewTurn = (): void => {
    this.#triesThisTurn = 0
  }

  /** Removes all calls, and returns how many there were. */
  discard(): number {
    const { length } = this
    while (this.length > 0) this.#remove(0)
    return length
  }

  get #isBlocked(): boolean {
    return this.#rejections >= TRIES_PER_CALL || this.#triesLaterCallsAtOnce
  }

  #oldestRejected(): void {
    this.#rejections++
    this.#extraTries = 0
    this.#isRecovering = true
  }

  /** Returns whether the target accepted a call behind the oldest. */
  #deliverLaterCall(): boolean {
    if (this.#firstUntried === this.length) return this.#repeatLaterCalls()
    while (this.#firstUntried < this.length && this.#triesThisTurn < TRIES_PER_TURN) {
      if (this.#try(this.#firstUntried)) return true
      this.#firstUntried++
    }
    return false
  }

  /** The target may have been down when they were tried, so they take turns. */
  #repeatLaterCalls(): boolean {
    const laterCalls = this.length - 1
    for (let count = 0; count < Math.min(laterCalls, REPEATS_PER_ATTEMPT); count++) {
      this.#lastRepeated = (this.#lastRepeated % laterCalls) + 1
      if (this.#try(this.#lastRepeated)) return true
    }
    return false
  }

  #deliverOrDropOldest(): void {
    for (let tries = 0; tries < TRIES_PER_CALL; tries++) if (this.#try(0)) return
    this.#remove(0)
    this.#triesLaterCallsAtOnce = true
    this.#onDropped()
  }

  /** Removes the call if the target accepts it. */
  #try(position: number): boolean {
    const item = this.#items[this.#start + position]
    if (this.#isRecovering) this.#countTry()
    if (item === undefined || !this.#deliver(item.call)) return false
    this.#remove(position)
    return true
  }

  #countTry(): void {
    if (this.#extraTries > 0) this.#extraTries--
    else if (this.#triesThisTurn++ === 0) afterThisTurn(this.startNewTurn)
  }

  #remove(position: number): void {
    this.#size -= this.#items[this.#start + position]?.size ?? 0
    if (position < this.#firstUntried) this.#firstUntried = Math.max(1, this.#firstUntried - 1)
    if (position <= this.#lastRepeated) this.#lastRepeated = Math.max(0, this.#lastRepeated - 1)
    if (position > 0) {
      this.#items.splice(this.#start + position, 1)
      return
    }
    this.#rejections = 0
    this.#start++
    // The array is compacted once half of it has been delivered.
    if (this.#start < this.length) return
    this.#items = this.#items.slice(this.#start)
    this.#start = 0
  }
}
