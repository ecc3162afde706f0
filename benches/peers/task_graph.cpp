// The cost of a task in oneTBB's flow graph, for benches/speed/scheduler.rs.
// Usage: task_graph WIDTH LAYERS THREADS RUNS ROUNDS. Prints nanoseconds per task.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <iostream>
#include <string>
#include <vector>

#include <oneapi/tbb/flow_graph.h>
#include <oneapi/tbb/global_control.h>

namespace flow = oneapi::tbb::flow;

// The same arithmetic as in the benchmark.
static void churn(std::size_t rounds) {
    volatile std::uint64_t opaque = 1;
    std::uint64_t state = opaque;
    for (std::size_t round = 0; round < rounds; ++round) {
        state = (state ^ state >> 29U) * 0x9e3779b97f4a7c15U;
    }
    opaque = state;
}

int main(int argc, char** argv) try {
    const std::vector<std::string> arguments(argv, argv + argc);
    const std::size_t width = std::stoul(arguments.at(1));
    const std::size_t layers = std::stoul(arguments.at(2));
    const oneapi::tbb::global_control threads(oneapi::tbb::global_control::max_allowed_parallelism,
                                              std::stoul(arguments.at(3)));
    const std::size_t runs = std::stoul(arguments.at(4));
    const std::size_t rounds = std::stoul(arguments.at(5));

    flow::graph graph;
    std::deque<flow::continue_node<flow::continue_msg>> tasks;
    for (std::size_t task = 0; task < width * layers; ++task) {
        tasks.emplace_back(graph, [rounds](const flow::continue_msg&) { churn(rounds); });
        for (std::size_t input = 0; task >= width && input < 3 && input < width; ++input) {
            const std::size_t layer_before = task - task % width - width;
            flow::make_edge(tasks[layer_before + (task + input) % width], tasks.back());
        }
    }

    const auto run = [&](std::size_t times) {
        for (std::size_t time = 0; time < times; ++time) {
            for (std::size_t source = 0; source < width; ++source) {
                tasks[source].try_put(flow::continue_msg());
            }
            graph.wait_for_all();
        }
    };
    run(runs / 10);
    const auto start = std::chrono::steady_clock::now();
    run(runs);
    const std::chrono::duration<double, std::nano> time = std::chrono::steady_clock::now() - start;
    std::cout << time.count() / static_cast<double>(runs * tasks.size()) << '\n';
} catch (const std::exception& error) {
    std::cerr << "usage: task_graph WIDTH LAYERS THREADS RUNS ROUNDS (" << error.what() << ")\n";
    return 2;
}
