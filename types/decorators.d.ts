import type { FastifyReply, FastifyRequest } from 'fastify'

/** Line counts for one destination. The three counts add up to the number of lines produced. */
export interface DestinationStats {
  /**
   * The name of the destination: an absolute path, `|program`, `/dev/stdout`, `/dev/stderr`, a file
   * descriptor such as `fd 3`, `stream`, `logger` or `requestLog`. From the second on, equal names
   * get a number, as in `stream 2`.
   */
  target: string
  /** Lines that the operating system or the stream has accepted, or that a logger was handed. */
  written: number
  /** Lines that were discarded, because `maxPending` was exceeded or the app closed first. */
  dropped: number
  /** Lines that are waiting in memory to be written. */
  pending: number
}

/** `app.apacheLog`, which controls all access logs of the app. */
export interface ApacheLogControl {
  /**
   * Writes all pending lines. The promise resolves within a time limit and never rejects. Lines
   * that could not be written are reported to `onError`.
   */
  flush: () => Promise<void>
  /**
   * Reopens every log file, for example after logrotate has renamed it. The promise never rejects.
   * If a file cannot be reopened, the old file stays in use and the error is reported to `onError`.
   */
  reopen: () => Promise<void>
  /** Returns the line counts of each destination. */
  stats: () => DestinationStats[]
  /**
   * Returns a tree of the virtual hosts as text. For each host, it shows which requests the host
   * receives, where the host was declared, and its logs. Call it after the app is ready.
   */
  printHosts: () => string
}

/** `request.apacheLog`, where the app adds information about one request for the logs. */
export interface ApacheLogDetails {
  /**
   * The request's variables. `%{name}e` logs a variable, and the `env` option and `reqenv()` in an
   * expression test it. Variables from `setEnvIf` rules are already set when the first hook runs.
   */
  env: Record<string, string | undefined>
  /** The request's notes. `%{name}n` logs a note, and `note()` reads it in an expression. */
  notes: Record<string, string | undefined>
  /**
   * The name of the authenticated user, which `%u` logs. Default: the user that an authentication
   * plugin stored in `request.user`.
   */
  user: string | undefined
  /** The client's login name, which `%l` logs. Apache gets this name from identd. */
  logname: string | undefined
  /** The file that was served, which `%f` logs. Default: the path of the file stream sent. */
  filename: string | undefined
  /**
   * The error of this request, which `%E` and the JSON formats log. Set it if the app answers an
   * error itself, so that Fastify never sees the error. It replaces an error that Fastify did see.
   */
  error?: unknown
  /**
   * Records that the app serves `url` instead of the requested URL. The current status, URL, user,
   * notes and variables are kept as those of the original request, which `%<` logs. This affects
   * only the logs: it does not route the request.
   */
  internalRedirect: (url: string) => void
}

interface RequestError extends Error {
  /** The error's code, if it has one, for example `FST_ERR_VALIDATION`. */
  readonly code?: string
}

/**
 * A read-only view of one request, with the values that its line would show before redaction. It
 * exists for every request, including those that were refused before they reached a route. A value
 * that is not known is `undefined`.
 */
export interface LogEntry {
  /**
   * The status that the client was sent, or 499 if the request ended before any was sent. In a log
   * with `immediate: true` there is no response yet, so there it is `undefined`.
   */
  readonly status: number
  /** For example `GET`. */
  readonly method: string | undefined
  /** The URL as the client sent it, with its query, for example `/caf%C3%A9?page=2`. */
  readonly url: string | undefined
  /** The decoded path, as `%U` logs it, for example `/café`. */
  readonly path: string | undefined
  /**
   * The host name that the client asked for, in lower case and without the port. Like
   * `request.hostname`, it follows X-Forwarded-Host if `trustProxy` trusts the peer.
   */
  readonly host: string | undefined
  /** The pattern of the route that matched, for example `/users/:id`. */
  readonly route: string | undefined
  /** The client's address, as `%a` logs it. */
  readonly clientAddress: string | undefined
  /** Milliseconds from arrival to the end, with a fraction. `undefined` in an immediate log. */
  readonly durationMs: number
  /** The size of the response body, as `%B` logs it. */
  readonly bodyBytes: number | undefined
  /** Whether the connection ended before the response was complete. */
  readonly aborted: boolean
  /**
   * The error that was thrown or sent, came from validation, made the server refuse the request, or
   * was set as `request.apacheLog.error`. If the app throws something that is not an Error, this is
   * that value.
   */
  readonly error: RequestError | undefined
  /** The id of the request's trace, from its span or else from a valid `traceparent` header. */
  readonly traceId?: string | undefined
  /** The id of the request's own span, if the app has an OpenTelemetry tracer. */
  readonly spanId?: string | undefined
  /** Fastify's request. `undefined` if the request was refused before Fastify's hooks. */
  readonly request: FastifyRequest | undefined
  /** Fastify's reply. `undefined` if the request was refused before Fastify's hooks. */
  readonly reply: FastifyReply | undefined
}

declare module 'fastify' {
  interface FastifyContextConfig {
    /**
     * `false` leaves this route out of the access logs. A `globalLog` still logs it.
     * @example app.get('/health', { config: { apacheLog: false } }, handler)
     */
    apacheLog?: boolean | undefined
  }

  interface FastifyInstance {
    /** Flushes and reopens the access logs, and reports their line counts. */
    apacheLog: ApacheLogControl
  }

  interface FastifyRequest {
    /** The user, notes and variables of this request, for the access logs. */
    readonly apacheLog: ApacheLogDetails
  }
}
