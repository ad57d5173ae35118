// Package slurm gets machines from a Slurm cluster and runs commands on them. It is
// all that emu knows of Slurm, and runs only its salloc, squeue, sinfo and srun.
package slurm
