# Snakemake applies this profile by itself, on top of any other.

# One bad event never stops the others.
keep-going: true
# After a kill, the same command finishes the batch. The workflow holds a lock of its own.
rerun-incomplete: true
nolock: true
# The outputs' names hold a digest of each row, so they alone say what changed.
rerun-triggers: [mtime]
# The jobs are all alike, so there is nothing for the integer-programming scheduler to win.
scheduler: greedy
# All but source-cache. Snakemake then needs no cache folder, which a cluster may not let it write.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
