//! Boots a kernel that has netem, with nothing but an initramfs, and runs this test binary in it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use cachebed_testkit::{Desk, Outcome, desk};

use crate::IN_GUEST;

const MODULES: [&str; 8] = [
    "veth",
    "bridge",
    "br_netfilter",
    "sch_netem",
    "sch_tbf",
    "sch_ingress",
    "cls_u32",
    "act_mirred",
];
const BUSYBOX: &str = "/bin/busybox";

#[track_caller]
fn output_of(command: &mut Command) -> String {
    Outcome::from(command.output().unwrap()).exits(0).stdout
}

fn paths_in(text: &str) -> Vec<PathBuf> {
    text.split_whitespace().filter(|word| word.starts_with('/')).map(PathBuf::from).collect()
}

/// Lays out the guest's files in `root`, each at the path that it has here.
fn furnish(root: &Path, cachebed: &Path, kernel: &Path, release: &str) {
    let tests = std::env::current_exe().unwrap();
    let modules = paths_in(&output_of(
        Command::new("modprobe")
            .arg("-d")
            .arg(kernel)
            .args(["-S", release, "--show-depends", "-a"])
            .args(MODULES),
    ));
    let libraries = [cachebed, &tests]
        .map(|binary| paths_in(&output_of(Command::new("ldd").arg(binary))))
        .concat();
    for file in
        modules.iter().chain(&libraries).chain(&[cachebed.into(), tests.clone(), BUSYBOX.into()])
    {
        let copy = root.join(file.strip_prefix("/").unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
    let init = [
        format!("#!{BUSYBOX} sh\n{BUSYBOX} --install -s /bin; export PATH=/bin"),
        "mkdir -p /proc /sys /dev /etc /tmp; touch /etc/hosts".into(),
        "mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t devtmpfs dev /dev; mkdir /dev/shm".into(),
        modules.iter().map(|module| format!("insmod {module:?} 2>/dev/null\n")).collect(),
        // The kernel passes on what it does not know of its command line as the environment.
        format!("{IN_GUEST}=1 {tests:?} --color never $filter"),
        "poweroff -f\n".into(),
    ];
    fs::write(root.join("init"), init.join("\n")).unwrap();
    fs::set_permissions(root.join("init"), std::os::unix::fs::PermissionsExt::from_mode(0o755))
        .unwrap();
}

#[test]
#[ignore = "needs qemu-system-x86_64, a static busybox, cpio, and an unpacked kernel package in the folder named by CACHEBED_GUEST_KERNEL"]
fn the_link_tests_pass_on_netem() {
    let desk = desk!(alone);
    let kernel = PathBuf::from(
        std::env::var_os("CACHEBED_GUEST_KERNEL")
            .expect("CACHEBED_GUEST_KERNEL must name an unpacked kernel package"),
    );
    let release = kernel
        .join("lib/modules")
        .read_dir()
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
        .file_name()
        .into_string()
        .unwrap();
    furnish(&desk.path("root"), desk.binary(), &kernel, &release);
    output_of(
        Command::new("sh")
            .args(["-c", "find . | cpio --quiet -o -H newc > ../initramfs"])
            .current_dir(desk.path("root")),
    );

    let image = kernel.join(format!("boot/vmlinuz-{release}"));
    std::thread::scope(|scope| {
        for half in ["model", "pitfalls"] {
            let (desk, image) = (&desk, &image);
            scope.spawn(move || run_in_guest(desk, image, half));
        }
    });
}

fn run_in_guest(desk: &Desk, image: &Path, filter: &str) {
    let mut qemu = Command::new("timeout");
    qemu.args([
        "1200",
        "qemu-system-x86_64",
        "-nic",
        "none",
        "-m",
        "1500",
        "-display",
        "none",
        "-no-reboot",
    ]);
    // The guest's clock counts its instructions and skips its sleeps, so this machine's load cannot show in it.
    qemu.args(["-icount", "shift=0,sleep=off", "-serial", &format!("file:{filter}.console")]);
    qemu.args([
        "-append",
        &format!("console=ttyS0 quiet panic=-1 mitigations=off filter={filter}::"),
    ]);
    output_of(qemu.args(["-initrd", "initramfs", "-kernel"]).arg(image).current_dir(desk.path("")));
    let console =
        String::from_utf8_lossy(&fs::read(desk.path(&format!("{filter}.console"))).unwrap())
            .into_owned();
    println!("{}", console.replace("test result", "in the guest"));
    assert!(console.contains("test result: ok.") && !console.contains("ok. 0 passed"));
}
