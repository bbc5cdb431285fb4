/** Whether a host, by name or address, is this machine and out of the reach of others. */
export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host);
}
