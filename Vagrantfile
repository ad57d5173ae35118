# A Linux machine for macOS and Windows users: vagrant up, vagrant ssh, make demo.
Vagrant.configure("2") do |config|
  # Bento publishes its boxes for both amd64 and arm64.
  config.vm.box = "bento/debian-13"
  config.vm.hostname = "emu"

  config.vm.provider "virtualbox" do |vm|
    vm.cpus = 2
    vm.memory = 4096
  end

  config.vm.provision "shell", privileged: false, inline: <<~SHELL
    set -e
    cd /vagrant
    bash .ci/install-packages
    sudo apt-get -qq update
    sudo DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends golang-go git ca-certificates

    # Debian's Go is older than go.mod asks for; this lets it fetch the right one.
    go env -w GOTOOLCHAIN=auto
    go mod download

    grep -qx 'cd /vagrant' ~/.profile || echo 'cd /vagrant' >>~/.profile
  SHELL
end
