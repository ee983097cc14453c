"""One queue in each simulator. Each function returns `mean_wait(customers, seed)`."""

import random
import sys
from typing import NamedTuple


class Work(NamedTuple):
    """Poisson arrivals, and exponential service of mean 1."""

    name: str
    arrival_rate: float
    servers: int
    capacity: int | None = None


def in_qtools_fast(work):
    import qtools as qt

    simulate = qt.simulate
    queue = qt.Queue(
        interarrival=qt.Exponential(rate=work.arrival_rate),
        service=qt.Exponential(mean=1),
        servers=work.servers,
        capacity=work.capacity,
    )
    return lambda customers, seed: simulate(queue, customers, seed).Wq


def in_qtools(work):
    sys.modules["numba"] = None  # importing it now fails, as in the default install
    return in_qtools_fast(work)


def in_simpy(work):
    """A process for each customer, who requests a `Resource`."""
    import simpy

    def mean_wait(customers, seed):
        env, draw, waits = simpy.Environment(), random.Random(seed).expovariate, []
        desk = simpy.Resource(env, work.servers)
        rate, capacity = work.arrival_rate, work.capacity

        def customer():
            arrival = env.now
            with desk.request() as turn:
                yield turn
                waits.append(env.now - arrival)
                yield env.timeout(draw(1))

        def source():
            for _ in range(customers):
                yield env.timeout(draw(rate))
                if capacity is None or desk.count + len(desk.queue) < capacity:
                    env.process(customer())

        env.process(source())
        env.run()
        return sum(waits) / len(waits)

    return mean_wait


def in_ciw(work):
    """A network of one node, and its records."""
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(work.arrival_rate)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[work.servers],
        queue_capacities=[work.capacity - work.servers if work.capacity else float("inf")],
    )

    def mean_wait(customers, seed):
        ciw.seed(seed)
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_customers(customers, method="Arrive")
        waits = [record.waiting_time for record in simulation.get_all_records(only=["service"])]
        return sum(waits) / len(waits)

    return mean_wait


def in_cimba(work):
    """Compiled processes, one for each server, that take arrival times from a `Store`."""
    import cimba as cb

    class Station(cb.Model):
        gap: cb.Input[float]
        service: cb.Input[float]
        customers: cb.Param[int]
        capacity: cb.Param[int]
        line: cb.Store[float]
        present: int = 0
        served: int = 0
        waited: float = 0.0
        mean_wait: cb.Output[float]

        @cb.process
        def arrive(self):
            for _ in range(self.customers):
                cb.hold(self.gap.next())
                if self.present < self.capacity:
                    self.present += 1
                    self.line.put(cb.now())

        @cb.process(copies=work.servers)
        def serve(self):
            while True:
                arrival = self.line.get()
                self.waited += cb.now() - arrival
                self.served += 1
                cb.hold(self.service.next())
                self.present -= 1

        @cb.on_end
        def measure(self):
            self.mean_wait = self.waited / self.served

    def mean_wait(customers, seed):
        model = Station()
        model.gap = cb.inputs.dist.exponential(mean=1 / work.arrival_rate)
        model.service = cb.inputs.dist.exponential(mean=1)
        model.customers, model.capacity = customers, work.capacity or customers
        results = cb.Experiment(model, window=cb.Window.until_idle(), seed=seed).run(workers=1)
        return results[model].mean_wait.values.item()

    return mean_wait
