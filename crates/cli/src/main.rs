fn main() -> std::process::ExitCode {
    cachebed::main(&cachebed::Registry::built_in())
}
