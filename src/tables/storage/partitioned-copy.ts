import { type Connection, type QueryResult, SqlError } from "../../engine/database.ts";
import { isRemote } from "../../stores/address.ts";

/** Each time that a thread hands over its rows, DuckDB starts a new file for every partition that is no longer open. */
const ON_DISK = { partitioned_write_max_open_files: "1024" };

/**
 * Each open upload holds a buffer of a 10,000th of the largest file, 80 MB by default. So few files are open at once,
 * and rows are handed over seldom: until then they can spill to disk.
 */
const IN_S3 = {
  s3_uploader_max_filesize: "'50GB'",
  partitioned_write_max_open_files: "32",
  partitioned_write_flush_threshold: "4000000",
};

/** Runs a COPY with PARTITION_BY so that many partitions mean neither many small files nor much memory. */
export async function runPartitionedCopy(sql: string, root: string, connection: Connection): Promise<QueryResult> {
  const settings = Object.entries(isRemote(root) ? IN_S3 : ON_DISK);
  await tune(
    connection,
    settings.map(([name, value]) => `set session ${name} = ${value}`),
  );
  try {
    return await connection.query(sql);
  } finally {
    await tune(
      connection,
      settings.map(([name]) => `reset session ${name}`),
    );
  }
}

/** A locked configuration or an aborted transaction refuses settings, and the rows are right without them. */
async function tune(connection: Connection, statements: readonly string[]): Promise<void> {
  try {
    await connection.run(statements.join("; "));
  } catch (error) {
    if (!(error instanceof SqlError) || !/configuration has been locked|transaction is aborted/i.test(error.message)) {
      throw error;
    }
  }
}
