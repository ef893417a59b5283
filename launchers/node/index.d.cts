/**
 * The absolute path of a command's native binary for this host.
 * Where the WASI build is used, it is the path of the script that runs that build.
 *
 * @param command Needed only when the package has several commands.
 * @throws If the platform package is not installed; the message names the repair.
 */
export declare function binaryPath(command?: string): string;
