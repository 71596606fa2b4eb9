import { type Command, Option } from "commander";
import { LEARNERS } from "../../model/learners/learners.js";
import { RECIPES } from "../../model/recipes/recipes.js";
import type { TrainOptions } from "../../model/train.js";
import { usage } from "../../runtime/error.js";
import { MOMENTS } from "../../schemas/moments.js";
import { action } from "../context.js";
import { describeModel } from "../describe/model.js";
import { AS_OF, command, list, number } from "../options.js";

export function train(program: Command): void {
  const numbers = (text: string): number[] => list(text).map(number);
  const examples = [
    "train gain",
    'train delay-boost --train "month <= 3" --test "month = 4" --at departure',
    'train --target "arrdelay > 60" --name hour-late',
  ];
  const learners = LEARNERS.filter(({ targets }) => targets.length > 0).map(({ name }) => name);
  const recipes = Object.entries(RECIPES).map(([name, { doc }]) => `  ${name.padEnd(16)} ${doc}`);
  command(
    program,
    "train [recipe]",
    "Train a model and store it in the lake. NAME@VERSION trains a stored one again.",
    ...examples,
  )
    .addHelpText("after", `\nRecipes:\n${recipes.join("\n")}`)
    .option("--train <sql>", "the flights to learn from (default: all but the test)")
    .option("--test <sql>", "the flights to test on, or false (default: the rest, or the last fifth of the days)")
    .option("--valid <fraction>", "the share of the training flights to hold out (default: 0.2)", number)
    .option("--backtest <rounds>", "also score so many runs of days, each by a model of the days before", number)
    .option("--target <sql>", "your own question, over a flight's columns (default recipe: trees at boarding)")
    .option("--features <list>", "in place of the recipe's", list)
    .option("--add-features <list>", "beside the recipe's, such as gate,holidays.name", list)
    .addOption(new Option("--learner <name>", "in place of the recipe's").choices(learners))
    .addOption(new Option("--at <moment>", "when the prediction is made").choices(MOMENTS))
    .option("--allow-leak", "allow features that are known only later, and mark the model")
    .option("--lambda <list>", "the penalty; several are searched", numbers)
    .option("--alpha <list>", "the lasso's share of the penalty; several are searched", numbers)
    .option("--folds <number>", "of the search", number)
    .option("--threshold <probability>", "from which a flight is flagged", number)
    .addOption(new Option("--airports <form>", "how origin and dest enter").choices(["one-hot", "coordinates"]))
    .option("--trees <number>", "the most trees to grow", number)
    .option("--leaves <number>", "the most leaves in a tree", number)
    .option("--learning-rate <fraction>", "of boosting", number)
    .option("--max-rows <number>", "trees use a seeded sample past so many rows (default: 3000000)", number)
    .option("--seed <number>", "of the splits and the trees", number)
    .option("--name <name>", "store it under this name")
    .option("--all", "show every coefficient or feature")
    .option(...AS_OF)
    .action(
      action(async (context, { all, ...flags }: TrainOptions & { all?: boolean }, recipe?: string) => {
        if (recipe === undefined && flags.target === undefined) {
          throw usage("train needs a recipe, or --target.", `The recipes are ${Object.keys(RECIPES).join(", ")}.`);
        }
        const { OWN_MODEL, train } = await import("../../model/train.js");
        const { pinnedVersion } = await import("../../model/registry/pin.js");
        const lake = await context.lake();
        const model = await train(lake, recipe ?? OWN_MODEL, { ...flags, ...context.engine }, context.progress);
        context.show(model, () => describeModel(model, { all }));

        const pinned = await pinnedVersion(lake, model.name);
        if (pinned === undefined) return;
        const remedy = `flightlake models ${model.name} --unpin`;
        context.progress.note(`${model.name} is pinned to version ${pinned}, which stays in use until \`${remedy}\`.`);
      }),
    );
}
