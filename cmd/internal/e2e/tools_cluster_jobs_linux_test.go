//go:build tools

package e2e

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"emu/emu"
)

// ringWithAProgram has a process that tries to outlive its lab.
const ringWithAProgram = `
nodes: {A: {run: "trap '' TERM HUP; setsid env -i sleep 600 & wait"}, B: {}, C: {}, D: {}, E: {}, F: {}}
links: [A B, B C, C D, D E, E F, F A]`

func TestToolsClusterLosesAMachine(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	l := c.up(ringWithAProgram, 3)
	c.crash("m2")
	eventually(t, func() error {
		if out, _ := l.attempt("status"); !strings.Contains(out, "machine m2 is lost") {
			return errors.New(out)
		}
		return nil
	})
	l.emu("wait")
	nodes := l.status().Nodes
	for _, node := range nodes {
		if isDead := node.State == "dead"; isDead != (node.Machine == "m2") {
			t.Errorf("%s on %s is %s", node.Name, node.Machine, node.State)
		}
	}
	wantText(t, "ping", l.emu("ping"), "12 of ")
	lost := nodes[slices.IndexFunc(nodes, func(n emu.NodeStatus) bool { return n.Machine == "m2" })]
	l.fails("no answer from m2", "exec", lost.Name, "--", "true")
	l.fails("machine m2 is lost", "up")
	l.emu("down")
	c.awaitNothingLeft()
}

func TestToolsClusterEndings(t *testing.T) {
	t.Parallel()
	c := startCluster(t)

	l := c.up(ringWithAProgram, 3)
	c.user("scancel " + l.status().Cluster.Job)
	c.awaitNothingLeft()
	l.fails("no lab is running", "status")

	l = c.up(ringWithAProgram, 3)
	c.user("kill -KILL $(ps -o pid= -C emu-coord)") // the login node shows only the test's processes
	l.fails("coordinator does not answer", "wait", "--timeout", "1s")
	c.hosts = c.hosts[1:]
	c.awaitNothingLeft()
	l.emu("down")
	c.hosts = append(c.hosts, "login")
	c.awaitNothingLeft()
}

func TestToolsClusterQueue(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.feed(ringWithAProgram, "cat >topology.yaml")
	c.lab().fails("Invalid partition", "up", "--machines", "2", "--partition", "none")
	hopeless := c.background("emu up --machines 4")
	hopeless.await("queued and waiting for resources (Partition")
	if status := c.user("emu status"); !strings.Contains(status, "has no machines yet") || strings.Contains(status, "dead") {
		t.Errorf("while the job is queued, status says:\n%s", status)
	}
	c.user("emu down")
	hopeless.await("the lab has no machines")

	first := c.lab()
	first.emu("up", "--machines", "2", "--time", "7", "--account", "course", "--slurm=--exclusive")
	wantText(t, "the job", c.user("squeue --format='%a %l %D'"), "course 7:00 2")
	queued := c.background("echo $$ >pid; exec emu up --lab second --machines 3")
	queued.await("queued and waiting")
	c.user("kill -INT $(cat pid)")
	queued.await("interrupt signal received")
	first.emu("down")
	c.awaitNothingLeft()
}

func TestToolsClusterBatch(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	// A batch script runs on the job's first machine, and needs emu there.
	for _, host := range c.hosts[1:] {
		run(t, "sh", "-c", `"$0" "$1" user "$2" sh -c 'cat >emu; chmod +x emu' <"$3"`, c.script, c.dir, host, emuBin())
	}
	c.feed(`#!/bin/sh -e
echo 'links: [A B, B C]' >topology.yaml
./emu up --machines 3
./emu status
squeue --noheader | wc -l
./emu down
echo '{topology: topology.yaml, steps: [expect: {reachable: A B}]}' >scenario.yaml
./emu test scenario.yaml --machines 2
./emu gen ring 3 | ./emu up - --machines 3
`, "sbatch --nodes=3 --output=out")
	c.awaitNothingLeft()
	wantText(t, "the job's output", c.root("m1", "cat /home/student/out"), "m3 ", "\n1\n", "scenario.yaml passed", "is up: 3 nodes, 3 links")
}

func TestToolsClusterDoctor(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	wantText(t, "doctor", c.user("emu doctor --machines 3"), "on every machine", "between every two machines")
	c.root("m2", "ip rule add to 10.99.0.3 ipproto udp blackhole")
	wantText(t, "doctor with no UDP", c.user("emu doctor --machines 3; echo status $?"), "m2", "firewall", "status 1")
	c.awaitNothingLeft()
}
