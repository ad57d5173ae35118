package slurm

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Job is an allocation of machines.
type Job struct {
	ID    string
	Hosts []Host
	// client makes a command of Slurm's.
	client func(name string, args ...string) *exec.Cmd
	// release is nil for a job that is the caller's own.
	release func()
}

// Host is one of a job's machines.
type Host struct {
	Name string
	// Address is the name or number by which Slurm reaches it.
	Address string
}

// Request says what to allocate.
type Request struct {
	Name     string
	Machines int
	// Options are salloc's.
	Options []string
	// Client prepares each command, and Queued is told what Slurm says of a job that must wait.
	Client func(*exec.Cmd)
	Queued func(news string)
}

// Allocate takes machines of the job that the caller is in, or else waits for a new
// job. Slurm gives that up if the caller dies, or ctx ends first.
func Allocate(ctx context.Context, r Request) (*Job, error) {
	j := &Job{ID: os.Getenv("SLURM_JOB_ID"), client: func(name string, args ...string) *exec.Cmd {
		cmd := exec.Command(name, args...)
		r.Client(cmd)
		return cmd
	}}
	nodes := os.Getenv("SLURM_JOB_NODELIST")
	var err error
	switch {
	case j.ID == "":
		nodes, err = j.queue(ctx, r)
	case len(r.Options) > 0:
		err = fmt.Errorf("this shell is in Slurm job %s, whose machines emu uses; leave out %s", j.ID, strings.Join(r.Options, " "))
	}
	if err == nil {
		err = j.findHosts(nodes, r.Machines)
	}
	if err != nil {
		j.Release()
		return nil, err
	}
	return j, nil
}

// holdScript tells of a job, which lasts until the script's input ends.
const holdScript = `echo "$SLURM_JOB_ID $SLURM_JOB_NODELIST"; exec cat`

// queue returns the names of the new job's machines, in Slurm's short form.
func (j *Job) queue(ctx context.Context, r Request) (nodes string, err error) {
	args := slices.Concat([]string{"--job-name=" + r.Name, fmt.Sprint("--nodes=", r.Machines), "--no-kill"}, r.Options, []string{"/bin/sh", "-c", holdScript})
	cmd := j.client("salloc", args...)
	cmd.SysProcAttr.Pdeathsig = unix.SIGHUP // at which it gives the job back
	hold, inputErr := cmd.StdinPipe()
	output, outputErr := cmd.StdoutPipe()
	remarks, remarksErr := cmd.StderrPipe()
	if err := errors.Join(inputErr, outputErr, remarksErr); err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", fmt.Errorf("--machines needs Slurm's commands, as on a cluster's login node: %w", err)
	}
	said := make(chan string, 1)
	go func() { said <- j.readRemarks(remarks, r.Queued) }()
	hangUp := func() { _ = cmd.Process.Signal(unix.SIGHUP) }
	stop := context.AfterFunc(ctx, hangUp)
	defer stop()
	j.release = func() {
		_ = hold.Close()
		_ = cmd.Wait() // the job is over either way
	}
	if _, err := fmt.Fscanln(output, &j.ID, &nodes); err != nil {
		hangUp()
		return "", fmt.Errorf("salloc says:%s", <-said)
	}
	return nodes, nil
}

// readRemarks tells queued when the job must wait, and returns salloc's other lines, each after a line break.
func (j *Job) readRemarks(remarks io.Reader, queued func(string)) (text string) {
	for lines := bufio.NewScanner(remarks); lines.Scan(); {
		line := strings.TrimPrefix(lines.Text(), "salloc: ")
		var id string
		if _, err := fmt.Sscanf(line, "job %s queued and waiting", &id); err == nil {
			queued("Slurm: " + line + j.reason(id))
		} else {
			text += "\n  " + line
		}
	}
	return text
}

// reason says in brackets why a job waits, if Slurm knows yet. Some jobs would wait for ever.
func (j *Job) reason(id string) string {
	out, _ := j.client("squeue", "--noheader", "--jobs="+id, "--format=%r").Output()
	if reason := strings.TrimSpace(string(out)); reason != "" && reason != "None" {
		return " (" + reason + ")"
	}
	return ""
}

func (j *Job) findHosts(nodes string, count int) error {
	listing, err := j.client("sinfo", "--all", "--noheader", "--Node", "--nodes="+nodes, "--format=%N %o").Output()
	if err != nil {
		return fmt.Errorf("list the machines of job %s with sinfo: %w", j.ID, err)
	}
	for line := range strings.Lines(string(listing)) {
		var host Host
		// A machine is listed once for each of its partitions.
		if _, err := fmt.Sscan(line, &host.Name, &host.Address); err == nil && !slices.Contains(j.Hosts, host) {
			j.Hosts = append(j.Hosts, host)
		}
	}
	if len(j.Hosts) < count {
		return fmt.Errorf("the lab needs %d machines, and Slurm job %s has %d; ask for more, as with `sbatch --nodes=%[1]d`", count, j.ID, len(j.Hosts))
	}
	j.Hosts = j.Hosts[:count]
	return nil
}

// Command returns a command that runs words on a host, with all that the job has there,
// and carries its input and output unchanged.
func (j *Job) Command(host Host, words ...string) *exec.Cmd {
	args := []string{
		"--jobid=" + j.ID, "--nodelist=" + host.Name, "--nodes=1", "--ntasks=1", "--overlap", "--whole",
		"--job-name=emu-agent", "--export=ALL", "--chdir=/", "--mpi=none", "--unbuffered", "--quiet",
	}
	return j.client("srun", append(args, words...)...)
}

// Release gives back a job that Allocate asked for, and returns when Slurm has it.
func (j *Job) Release() {
	if j.release != nil {
		j.release()
	}
}
