import 'fastify'

/** What became of the lines of one destination. The three counts add up to the lines produced. */
export interface DestinationStats {
  /** The absolute path, the `|program`, `/dev/stdout`, `/dev/stderr`, `fd 3`, `stream` or `logger`. */
  target: string
  /** Lines that the operating system or the stream has taken. */
  written: number
  /** Lines given up: past `maxPending`, or still waiting at close. */
  dropped: number
  /** Lines waiting in memory. */
  pending: number
}

/** Controls every log of the app. */
export interface ApacheLogControl {
  /** Writes what is pending. Ends in bounded time and never rejects: `onError` hears what is left. */
  flush: () => Promise<void>
  /** Opens each log file anew, as after a rotation. Never rejects: a failure keeps the old file and goes to `onError`. */
  reopen: () => Promise<void>
  /** Line counts, per destination. */
  stats: () => DestinationStats[]
  /** A tree of the virtual hosts: what selects each, where it was declared, and its logs. For an app that is ready. */
  printHosts: () => string
}

/** What the app tells the log about one request. */
export interface ApacheLogDetails {
  /** Variables, for `%{name}e`, `env` and `reqenv()`. `setEnvIf` rules have run before any hook. */
  env: Record<string, string | undefined>
  /** Notes, for `%{name}n` and `note()`. */
  notes: Record<string, string | undefined>
  /** The authenticated user, for `%u`. Default: what an auth plugin put in `request.user`. */
  user: string | undefined
  /** The remote logname, for `%l`. */
  logname: string | undefined
  /** The file served, for `%f`. Default: the path of the file stream that was sent. */
  filename: string | undefined
  /**
   * Records that the app now serves `url` in this request's place. The status, URL, user, notes
   * and env up to now stay as the original's (`%<`). It routes nothing.
   */
  internalRedirect: (url: string) => void
}

declare module 'fastify' {
  interface FastifyInstance {
    /** Flushes, reopens and counts the access logs. */
    apacheLog: ApacheLogControl
  }

  interface FastifyRequest {
    /** This request's user, notes and variables in the access log. */
    readonly apacheLog: ApacheLogDetails
  }
}
